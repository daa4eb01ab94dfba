import diff from 'fast-diff'

/** Replaces `removed` characters at an offset of the old text. */
export interface Splice {
  at: number
  removed: number
  inserted: string
}

// Comparing is quadratic at worst, so a long change is compared by line, and a very long one not at all.
const maxPieces = 4000

const words = (text: string) => text.match(/[\p{L}\p{N}]+|[^]/gu) ?? []
const lines = (text: string) => text.split(/(?<=\n)/)

/**
 * Returns what turns one text into another, in order.
 * `caret` is where the typist stands afterwards, which settles where a repeated letter went.
 */
export function splicesBetween(before: string, after: string, caret?: number): Splice[] {
  if (before === after) return []
  const whole = oneSplice(before, after, caret)
  if (!whole.removed || !whole.inserted) return [whole]
  const splices: Splice[] = []
  let at = whole.at
  for (const [kept, old, next] of compare(before.slice(at, at + whole.removed), whole.inserted, words, lines)) {
    const part = oneSplice(old, next)
    if (old !== next) splices.push({ ...part, at: at + kept.length + part.at })
    at += kept.length + old.length
  }
  return splices
}

const isLowSurrogate = (text: string, at: number) => (text.charCodeAt(at) & 0xfc00) === 0xdc00

/** Leaves out what both texts start and end with. */
function oneSplice(before: string, after: string, caret = Infinity): Splice {
  const shorter = Math.min(before.length, after.length)
  let head = 0
  let tail = 0
  while (head < shorter && before[head] === after[head]) head++
  while (tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++
  const typedAt = caret - (after.length - shorter)
  if (typedAt < head && typedAt >= shorter - tail) head = typedAt
  if (head > 0 && isLowSurrogate(before, head)) head--
  tail = Math.min(tail, shorter - head)
  if (tail > 0 && isLowSurrogate(before, before.length - tail)) tail--
  return { at: head, removed: before.length - tail - head, inserted: after.slice(head, after.length - tail) }
}

type Run = [kept: string, old: string, next: string]

/** Compares by the first way of cutting that gives few enough pieces. fast-diff compares letters, so each piece is given one. */
function compare(before: string, after: string, ...cuts: ((text: string) => string[])[]): Run[] {
  for (const cut of cuts) {
    const [old, next] = [cut(before), cut(after)]
    if (old.length + next.length > maxPieces) continue
    const pieces = [...new Set([...old, ...next])]
    const letters = new Map(pieces.map((piece, i) => [piece, String.fromCharCode(i)]))
    const spell = (some: string[]) => some.map((piece) => letters.get(piece)).join('')
    let run: Run = ['', '', '']
    const runs = [run]
    for (const [kind, word] of diff(spell(old), spell(next))) {
      const text = Array.from(word, (letter) => pieces[letter.charCodeAt(0)]).join('')
      if (kind === diff.EQUAL) runs.push((run = [text, '', '']))
      else run[kind === diff.DELETE ? 1 : 2] += text
    }
    return runs
  }
  return [['', before, after]]
}

/** Compares two texts for a person to read: by whole words. */
export const runsBetween = (before: string, after: string) => compare(before, after, words, lines)

/** Returns every line of two texts, with the first one's first where they differ. */
export function allLines(first: string, second: string): string {
  return compare(`${first}\n`, `${second}\n`, lines).flat().join('').slice(0, -1)
}

/** Returns where an offset is after the splices. Text that is inserted right at it comes after it. */
export function follow(offset: number, splices: Splice[]): number {
  let shift = 0
  for (const { at, removed, inserted } of splices) {
    if (at >= offset) break
    if (at + removed > offset) return at + shift + inserted.length
    shift += inserted.length - removed
  }
  return offset + shift
}

/** Makes in `onto` the edit that turned `base` into `edited`. Nothing that either inserted is lost; at one place, the edit comes first. */
export function transfer(base: string, edited: string, onto: string): string {
  if (onto === base || onto === edited) return edited
  const both = [...splicesBetween(base, edited), ...splicesBetween(base, onto)].sort((a, b) => a.at - b.at)
  let merged = ''
  let done = 0
  for (const { at, removed, inserted } of both) {
    merged += base.slice(done, Math.max(done, at)) + inserted
    done = Math.max(done, at + removed)
  }
  return merged + base.slice(done)
}
