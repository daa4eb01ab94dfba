import { useSyncExternalStore } from 'react'

/** A value that lives outside React, and tells of its changes. */
export class Store<T> {
  private listeners = new Set<() => void>()

  constructor(private value: T) {}

  get = () => this.value

  set(value: T) {
    if (Object.is(value, this.value)) return
    this.value = value
    for (const listener of [...this.listeners]) listener()
  }

  subscribe = (listener: () => void) => {
    this.listeners.add(listener)
    return () => void this.listeners.delete(listener)
  }
}

export function useStore<T>(store: Store<T>): T {
  return useSyncExternalStore(store.subscribe, store.get)
}
