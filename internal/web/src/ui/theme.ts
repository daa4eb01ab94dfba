import { Store } from './store'

const key = 'ambit.theme'

/** system, light or dark. It belongs to the device. */
export const theme = new Store(localStorage.getItem(key) ?? 'system')

document.documentElement.dataset.theme = theme.get()
theme.subscribe(() => localStorage.setItem(key, (document.documentElement.dataset.theme = theme.get())))
