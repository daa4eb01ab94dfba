// What typing does beyond TipTap's defaults.
import { Extension, InputRule, markInputRule } from '@tiptap/core'
import { Bold } from '@tiptap/extension-bold'
import { Italic } from '@tiptap/extension-italic'
import { Strike } from '@tiptap/extension-strike'
import type { MarkType } from '@tiptap/pm/model'

/** As in Markdown, marks must touch their words: TipTap's own rules would eat the stars of 2 * 3 * 4. */
function between(...signs: string[]) {
  return {
    addPasteRules: () => [],
    addInputRules(this: { type: MarkType }) {
      return signs.map((sign) => {
        const [fence, letter] = [sign.replaceAll('*', '\\*'), sign.charAt(0)]
        const find = new RegExp(`(?:^|\\s)(${fence}([^\\s${letter}](?:[^${letter}]*[^\\s${letter}])?)${fence})$`)
        return markInputRule({ find, type: this.type })
      })
    },
  }
}

export const emphases = [Bold.extend(between('**')), Italic.extend(between('*', '_')), Strike.extend(between('~~'))]

export const TypedLinks = Extension.create({
  name: 'typedLinks',
  addInputRules: () => [
    new InputRule({
      find: /(?<!!)\[([^[\]]+)\]\(((?:https?:\/\/|mailto:|\/)[^\s()]+)\)$/,
      handler({ state: { tr, schema }, range, match: [, label = '', href] }) {
        const link = schema.mark('link', { href })
        tr.replaceWith(range.from, range.to, schema.text(label, [link])).removeStoredMark(link)
      },
    }),
  ],
})

export const Keys = Extension.create({
  name: 'keys',
  addKeyboardShortcuts: () => ({
    Enter: ({ editor }) => !!editor.schema.nodes.table && editor.isActive('table') && editor.commands.setHardBreak(),
    Tab: ({ editor }) => editor.isActive('codeBlock') && editor.commands.command(({ tr }) => !!tr.insertText('\t')),
    // Tab has work in lists, tables and code, so this is the way out.
    Escape: ({ editor }) => (editor.view.dom.closest('main')?.focus({ preventScroll: true }), true),
  }),
})
