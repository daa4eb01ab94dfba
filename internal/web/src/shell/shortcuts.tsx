import { useEffect } from 'react'
import { navigate } from 'wouter/use-browser-location'
import { useCopy } from '../copy/copy'
import { newNote } from '../notes/actions'
import { ask } from '../ui/ask'
import { reportError } from '../ui/toast'

export const mod = /Mac|iPhone|iPad/.test(navigator.userAgent) ? '⌘' : 'Ctrl'

const sentencePause = 1000

export function useShortcuts() {
  const copy = useCopy()
  useEffect(() => {
    let lastLetterAt = -Infinity
    function onKeyDown(event: KeyboardEvent) {
      // Somebody whose note has just turned read-only is still typing their sentence.
      const isMidSentence = event.timeStamp - lastLetterAt < sentencePause
      if (event.key?.length === 1) lastLetterAt = event.timeStamp
      if (event.key === 'Escape') lastLetterAt = -Infinity
      if (document.querySelector('dialog[open]')) return
      const isTyping = (event.target as Element).closest('input, textarea, select, [contenteditable=true]')
      const hasModifier = event.ctrlKey || event.metaKey
      if (hasModifier && !event.shiftKey && event.key === 'k') {
        if (location.pathname !== '/search') navigate('/search')
        document.querySelector<HTMLInputElement>('input[type=search]')?.select()
      } else if (isTyping || isMidSentence || hasModifier || event.altKey) return
      else if (event.key === 'n') newNote(copy, {}).catch(reportError)
      else if (event.key === 't') document.querySelector<HTMLElement>('[role=tree]')?.focus()
      else if (event.key === '?') void showShortcuts()
      else return
      event.preventDefault()
    }
    addEventListener('keydown', onKeyDown)
    return () => removeEventListener('keydown', onKeyDown)
  }, [copy])
}

const shortcuts = [
  [`${mod} K`, 'Search'],
  ['N', 'New note'],
  ['T', 'Go to the tree'],
  ['↑ ↓ ← → Enter', 'Move in the tree, and open'],
  ['+', 'In the tree, add a note inside'],
  ['Esc', 'Leave the text'],
  [`${mod} B, I, E`, 'Bold, italic, code'],
  [`${mod} Shift K`, 'Link'],
  ['## - 1. [] > ```', 'With a space: heading, list, check list, quote, code'],
]

export function showShortcuts() {
  const rows = shortcuts.map(([keys, effect]) => (
    <div key={keys}>
      <dt>
        <kbd>{keys}</kbd>
      </dt>
      <dd>{effect}</dd>
    </div>
  ))
  return ask({ title: 'Keyboard shortcuts', body: <dl className="pairs">{rows}</dl> })
}
