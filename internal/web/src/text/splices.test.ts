import { expect, test } from 'vitest'
import { chooser } from './random'
import { follow, splicesBetween, transfer, type Splice } from './splices'

const applied = (text: string, splices: Splice[]) =>
  splices.reduceRight((done, { at, removed, inserted }) => done.slice(0, at) + inserted + done.slice(at + removed), text)

const splitsCharacter = (text: string) => /\p{Surrogate}/u.test(text)

test('splices turn one text into the other, and split no character', () => {
  const { several, below } = chooser(1)
  for (let round = 0; round < 3000; round++) {
    const text = () => several(['a', 'b', '\n', '😀', '😁', '🈀'], round % 100 ? 8 : 4000).join('')
    const [before, after] = [text(), text()]
    const splices = splicesBetween(before, after, round % 2 ? below(after.length + 1) : undefined)
    expect(applied(before, splices)).toBe(after)
    expect(
      splices.flatMap(({ at, removed, inserted }) => [inserted, before.slice(0, at), before.slice(at + removed)]).some(splitsCharacter),
    ).toBe(false)
  }
})

test('the caret says where a repeated letter went', () => {
  expect(splicesBetween('aa', 'aaa', 1)).toEqual([{ at: 0, removed: 0, inserted: 'a' }])
  expect(splicesBetween('aaa', 'aa', 1)).toEqual([{ at: 1, removed: 1, inserted: '' }])
})

test('an offset stays before what is inserted at it', () => {
  const splices = [{ at: 2, removed: 0, inserted: 'xy' }]
  expect([1, 2, 3].map((offset) => follow(offset, splices))).toEqual([1, 2, 5])
})

test('a transferred edit loses nothing that either side inserted', () => {
  expect(transfer('one two', 'one two three', 'zero one two')).toBe('zero one two three')
  const { several, below } = chooser(2)
  for (let round = 0; round < 2000; round++) {
    const base = several(['a', 'b', ' ', '\n'], 12).join('')
    const edit = (inserted: string) => applied(base, [{ at: below(base.length + 1), removed: below(4), inserted }])
    expect(transfer(base, edit('X'), edit('Y')).replace(/[^XY]/g, '')).toMatch(/^(XY|YX)$/)
  }
})
