import type { Editor } from '@tiptap/core'
import { navigate } from 'wouter/use-browser-location'
import { download, isUpload } from '../api/files'
import { ask } from '../ui/ask'
import { Field } from '../ui/Form'
import { reportError } from '../ui/toast'

export function openLink(href: string, name: string) {
  if (isUpload(href)) download(href, name).catch(reportError)
  else if (/^\/(notes|notebooks|workspaces|tasks)\//.test(href)) navigate(href)
  else if (/^(https?:\/\/|mailto:|tel:)/i.test(href)) open(href, '_blank', 'noopener,noreferrer')
}

export async function askForLink(editor: Editor) {
  await ask({
    title: 'Link',
    confirm: 'Apply',
    body: (
      <Field
        label="Address"
        name="href"
        defaultValue={editor.getAttributes('link').href as string}
        hint="Leave it empty to remove the link."
      />
    ),
    act(form) {
      const typed = form.text('href').trim().replace(`${location.origin}/`, '/')
      const href = /^([a-z]+:|\/)/i.test(typed) ? typed : `https://${typed}`
      const chain = editor.chain().extendMarkRange('link')
      if (!typed) chain.unsetLink().run()
      else if (!editor.can().setLink({ href })) throw new Error('A link cannot lead there.')
      else if (!editor.state.selection.empty || editor.isActive('link')) chain.setLink({ href }).run()
      else chain.insertContent({ type: 'text', text: typed, marks: [{ type: 'link', attrs: { href } }] }).run()
    },
  })
  if (!editor.isDestroyed) editor.commands.focus()
}
