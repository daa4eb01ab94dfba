import type { ChainedCommands, Editor } from '@tiptap/core'
import { useEditorState } from '@tiptap/react'
import * as Icon from 'lucide-react'
import { IconButton, moveFocus } from '../ui/Button'
import { chooseFiles } from '../ui/chooseFiles'
import { Menu } from '../ui/Menu'
import { attachFiles } from './clipboard'
import { askForLink, openLink } from './links'

type Command = (chain: ChainedCommands) => ChainedCommands

const styles: [label: string, icon: Icon.LucideIcon, name: string, command: Command, attrs?: object][] = [
  ['Heading', Icon.Heading2, 'heading', (chain) => chain.toggleHeading({ level: 2 }), { level: 2 }],
  ['Subheading', Icon.Heading3, 'heading', (chain) => chain.toggleHeading({ level: 3 }), { level: 3 }],
  ['Bold', Icon.Bold, 'bold', (chain) => chain.toggleBold()],
  ['Italic', Icon.Italic, 'italic', (chain) => chain.toggleItalic()],
  ['Strikethrough', Icon.Strikethrough, 'strike', (chain) => chain.toggleStrike()],
  ['Code', Icon.Code, 'code', (chain) => chain.toggleCode()],
  ['Bulleted list', Icon.List, 'bulletList', (chain) => chain.toggleBulletList()],
  ['Numbered list', Icon.ListOrdered, 'orderedList', (chain) => chain.toggleOrderedList()],
  ['Check list', Icon.ListTodo, 'taskList', (chain) => chain.toggleTaskList()],
  ['Quote', Icon.TextQuote, 'blockquote', (chain) => chain.toggleBlockquote()],
  ['Code block', Icon.SquareCode, 'codeBlock', (chain) => chain.toggleCodeBlock()],
]

const tableCommands: [string, Command][] = [
  ['Add a row below', (chain) => chain.addRowAfter()],
  ['Add a column after', (chain) => chain.addColumnAfter()],
  ['Delete the row', (chain) => chain.deleteRow()],
  ['Delete the column', (chain) => chain.deleteColumn()],
  ['Delete the table', (chain) => chain.deleteTable()],
]

export function Toolbar({ editor, noteId }: { editor: Editor; noteId: string }) {
  const { active, isInTable, href } = useEditorState({
    editor,
    selector: () => ({
      active: styles.map(([, , name, , attrs]) => !editor.isDestroyed && editor.isActive(name, attrs)),
      isInTable: !editor.isDestroyed && editor.isActive('table'),
      href: editor.isDestroyed ? undefined : (editor.getAttributes('link').href as string | undefined),
    }),
  })
  const run = (command: Command) => () => void command(editor.chain().focus()).run()
  const linkText = () => editor.state.selection.$from.nodeBefore?.text ?? 'file'

  return (
    // One stop for Tab; the arrows move within it. A press must not take the selection from the text.
    <div
      className="toolbar"
      role="toolbar"
      aria-label="Formatting"
      onKeyDown={(event) => moveFocus(event, 'ArrowLeft', 'ArrowRight')}
      onMouseDown={(event) => event.preventDefault()}
    >
      {styles.map(([label, icon, , command], i) => (
        <IconButton key={label} label={label} icon={icon} aria-pressed={active[i]} tabIndex={i ? -1 : 0} onClick={run(command)} />
      ))}
      <IconButton label="Link" icon={Icon.Link} aria-pressed={!!href} tabIndex={-1} onClick={() => void askForLink(editor)} />
      {href && <IconButton label="Open the link" icon={Icon.ExternalLink} tabIndex={-1} onClick={() => openLink(href, linkText())} />}
      {isInTable ? (
        <Menu
          label="Change the table"
          icon={Icon.Table}
          tabIndex={-1}
          items={tableCommands.map(([label, command]) => ({ label, act: run(command) }))}
        />
      ) : (
        <IconButton label="Table" icon={Icon.Table} tabIndex={-1} onClick={run((chain) => chain.insertTable())} />
      )}
      <IconButton
        label="Insert an image or a file"
        icon={Icon.Paperclip}
        tabIndex={-1}
        onClick={() => chooseFiles((files) => attachFiles(editor, noteId, files))}
      />
    </div>
  )
}
