import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Account, password, type Server } from './server'

const plan = `We ship on **Thursday**, once the last two items are done. The [checklist for support](https://example.com/support) is ready.

## Before we ship

- [x] Pick a date
- [x] Freeze the release branch
- [ ] Write the announcement
- [ ] Brief support

## Rollout

| Stage | Who gets it | When |
| - | - | - |
| Preview | The team | Monday |
| Beta | 10% of customers | Tuesday |
| Release | Everyone | Thursday |

> If errors pass 1%, roll back with \`deploy undo\` and say so here.`

/** Fills an empty server with something for every screen. */
export async function loadExample(server: Server) {
  const admin = await Account.signIn(server, 'admin')
  const enrol = async (username: string, role = 'user') => {
    await admin.make('/api/users', { username, password, role })
    return Account.signIn(server, username)
  }
  const [owner, editor, guest] = [await enrol('demo-owner', 'admin'), await enrol('demo-editor'), await enrol('demo-guest')]
  const workspaceId = await owner.make('/api/workspaces', { name: 'Studio', description: 'Product and design', owned: true })
  const groupId = await owner.make('/api/groups', { groupName: 'Editors', description: 'They write the handbook' })
  await owner.make(`/api/groups/${groupId}/members`, { userId: editor.id })
  await owner.make(`/api/workspaces/${workspaceId}/members`, { groupId, role: 'editor' })
  await owner.make(`/api/workspaces/${workspaceId}/roles`, { name: 'Scribe', capabilities: ['read', 'create', 'edit_own'] })
  const invite = await owner.call('POST', `/api/workspaces/${workspaceId}/invites`, { role: 'viewer' })
  const handbook = await owner.make('/api/notebooks', {
    title: 'Handbook',
    description: 'How we work',
    workspaceId,
    isPublic: true,
    coverColor: '#0d9488',
  })
  const notebookId = await owner.make('/api/notebooks', { title: 'Launch', description: 'All for the spring release', workspaceId })

  const welcome = await owner.note('Welcome', {
    notebookId: handbook,
    isPinned: true,
    content: 'This notebook is **public**: anyone can read it.',
  })
  const noteId = await editor.note('Launch plan', { notebookId, content: 'A first sketch.', tags: ['launch', 'planning'] })
  await owner.call('PUT', `/api/notes/${noteId}`, { content: plan })
  await editor.note('Announcement', { parentId: noteId, content: 'A draft of the launch post.', tags: ['launch'] })
  const code = await editor.note('Rollback script', { notebookId, type: 'CODE', content: '#!/bin/sh\nset -eu\ndeploy undo --to "$1"' })
  const bookmark = await editor.note('Press kit', {
    notebookId,
    type: 'BOOKMARK',
    url: 'https://example.com/press',
    content: 'Logos and screenshots.',
  })
  const file = await editor.note('Contracts', { notebookId, type: 'FILE' })
  await editor.upload(file, 'venue.txt', 'Signed.')
  const image = await owner.note('Screenshot', { type: 'IMAGE' })
  await owner.upload(image, 'note.png', readFileSync(join(import.meta.dirname, '../../../docs/images/note.png')))
  const audio = await owner.note('Stand-up', { type: 'AUDIO', content: 'the budget meeting is on thursday' })
  await owner.upload(audio, 'clip.wav', execFileSync('ffmpeg', ['-v', 'quiet', '-f', 'lavfi', '-i', 'sine=d=3', '-f', 'wav', '-']))
  await editor.note('Doubts', { notebookId, isPrivate: true })
  await owner.call('PUT', `/api/notebooks/${notebookId}/canvas`, { canvasSlug: 'launch' })
  await owner.share(noteId, guest, 'read')
  await owner.note('Reading list', { content: 'Books for the summer.' })
  await owner.call('DELETE', `/api/notes/${await owner.note('Old agenda')}`)
  const readOnly = await guest.note('Feedback', { content: 'The beta is quick.\n\n- [x] Sign-in works' })
  await guest.share(readOnly, owner, 'read')
  await owner.make('/api/auth/keys', { name: 'Nightly export', scope: 'read' })

  const taskId = await editor.make('/api/tasks', {
    title: 'Write the announcement',
    assignedTo: owner.id,
    priority: 'high',
    status: 'in-progress',
  })
  await owner.make('/api/tasks', { title: 'Brief support', assignedTo: editor.id })
  await owner.make('/api/tasks', { title: 'Order stickers', priority: 'low' })
  await owner.make('/api/tasks', { title: 'Pick a date', assignedTo: editor.id, status: 'done' })
  return {
    owner,
    editor,
    workspaceId,
    invite,
    groupId,
    notebookId,
    handbook,
    welcome,
    noteId,
    code,
    bookmark,
    file,
    image,
    audio,
    readOnly,
    taskId,
  }
}
