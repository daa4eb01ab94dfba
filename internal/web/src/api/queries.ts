import { QueryClient, useInfiniteQuery, useQuery } from '@tanstack/react-query'
import { useEffect, useMemo } from 'react'
import { useStore } from '../ui/store'
import { get, getAll, withQuery } from './client'
import { session } from './session'
import type { Group, List, Person, User } from './types'

// What the device's copy does not hold is asked for, and kept in memory only while it is shown.
export const queries = new QueryClient({ defaultOptions: { queries: { retry: false, networkMode: 'always', gcTime: 0 } } })

export const askAgain = () => queries.invalidateQueries()

export function askAgainAbout(...parts: string[]) {
  return queries.invalidateQueries({ predicate: ({ queryKey }) => parts.some((part) => String(queryKey[1]).includes(part)) })
}

/** For what others change without the user's own pull hearing of it, such as who has joined. */
export function useAskingAgain(part: string) {
  useEffect(() => {
    const timer = setInterval(() => document.hidden || void askAgainAbout(part), 4000)
    return () => clearInterval(timer)
  }, [part])
}

/** Without a path it asks nothing. */
export function useOne<T>(path: string | false) {
  return useQuery({ queryKey: ['one', path], queryFn: () => get<T>(String(path)), enabled: path !== false })
}

export function useAll<T>(path: string | false) {
  return useQuery({ queryKey: ['all', path], queryFn: () => getAll<T>(String(path)), enabled: path !== false })
}

export function usePages<T>(path: string | false, limit = 50) {
  return useInfiniteQuery({
    queryKey: ['pages', path, limit],
    queryFn: ({ pageParam, signal }) => get<List<T>>(withQuery(String(path), { limit, cursor: pageParam }), signal),
    initialPageParam: '',
    getNextPageParam: (page) => page.nextCursor,
    select: (data) => data.pages.flatMap((page) => page.items),
    enabled: path !== false,
  })
}

/** For the screens that are shown only to somebody who is signed in. */
export function useMe(): User {
  const current = useStore(session)
  if (!current) throw new Error('Nobody is signed in.')
  return current.user
}

export const useGroups = () => useAll<Group>('/api/groups')

export function usePeople() {
  const me = useMe()
  const { data } = useQuery({
    queryKey: ['people'],
    queryFn: () => getAll<Person>('/api/users/search?q='),
    gcTime: Infinity,
    staleTime: 10_000,
  })
  return useMemo(() => {
    const people = data ?? [me]
    const names = new Map(people.map((person) => [person.id, person.username]))
    return { people, nameOf: (id: string | null) => (id && names.get(id)) ?? (data ? 'a former member' : 'a teammate') }
  }, [data, me])
}

/** Says what the user's instance role allows without conditions, or under the one that is named. */
export function useEntitlements() {
  const { data } = useOne<{ permissions: { resource: string; action: string; conditions: string[] }[] }>('/api/auth/permissions')
  return (resource: string, action: string, condition = '') =>
    data?.permissions.some(
      (p) => p.resource === resource && p.action === action && (!p.conditions.length || p.conditions.includes(condition)),
    )
}
