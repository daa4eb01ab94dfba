import { Fragment, type Node } from '@tiptap/pm/model'

/** Counts how many items match at the start of two lists and, in the rest, at their end. */
export function sameEnds<A, B>(a: readonly A[], b: readonly B[], match: (a: A, b: B) => boolean): [number, number] {
  const shorter = Math.min(a.length, b.length)
  let head = 0
  let tail = 0
  while (head < shorter && match(a[head] as A, b[head] as B)) head++
  while (tail < shorter - head && match(a.at(-1 - tail) as A, b.at(-1 - tail) as B)) tail++
  return [head, tail]
}

/** Returns where two contents differ: from `start` to `a` in the one, and to `b` in the other. */
export function differing(one: Fragment, other: Fragment) {
  const [start, end] = [one.findDiffStart(other), one.findDiffEnd(other)]
  if (start === null || !end) return undefined
  const overlap = Math.max(0, start - Math.min(end.a, end.b))
  return { start, a: end.a + overlap, b: end.b + overlap }
}

/**
 * Makes in the editor's node the change that turned `before` into `after`, which are as the text reads.
 * The node may hold more than Markdown can say, such as a space that was just typed at the end of a cell or of bold words.
 */
export function merged(own: Node, before: Node, after: Node): Node {
  if (after.eq(before)) return own
  if (own.type !== before.type || after.type !== before.type || own.eq(before)) return after
  if (own.isTextblock) {
    const change = differing(before.content, after.content)
    const isAligned = own.content.size >= before.content.size && own.textContent.startsWith(before.textContent)
    if (!isAligned) return after
    if (!change) return after.copy(own.content)
    return after.copy(own.content.cut(0, change.start).append(after.content.cut(change.start, change.b)).append(own.content.cut(change.a)))
  }
  if (own.childCount !== before.childCount) return after
  const [, tail] = sameEnds(before.children, after.children, (a, b) => a.eq(b))
  const children = after.children.map((child, i) => {
    const was = i >= after.childCount - tail ? i + before.childCount - after.childCount : i < before.childCount - tail ? i : -1
    return was < 0 ? child : merged(own.child(was), before.child(was), child)
  })
  return after.copy(Fragment.from(children))
}
