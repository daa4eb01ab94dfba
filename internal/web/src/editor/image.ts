import { Node } from '@tiptap/core'
import { fetchBlob, isUpload } from '../api/files'

/** Shows an uploaded image. One on another host is only named, since loading it would tell that host who reads the note. */
export const Image = Node.create({
  name: 'image',
  group: 'inline',
  inline: true,
  draggable: true,
  addAttributes: () => ({
    src: { default: '', parseHTML: (img) => img.dataset.src ?? img.getAttribute('src') },
    alt: { default: '', parseHTML: (img) => img.getAttribute('alt') },
    title: { default: null },
  }),
  parseHTML: () => [{ tag: 'img[data-src]' }, { tag: 'img[src]:not([src^="data:"])' }],
  renderHTML: ({ node }) => ['img', { 'data-src': node.attrs.src as string, alt: node.attrs.alt as string }],

  addNodeView:
    () =>
    ({ node }) => {
      const { src, alt } = node.attrs as { src: string; alt: string }
      const dom = document.createElement('span')
      const image = document.createElement('img')
      dom.className = 'image'
      dom.textContent = alt || 'Image'
      if (isUpload(src)) {
        image.alt = alt
        image.onload = () => dom.replaceChildren(image)
        fetchBlob(src).then(
          (blob) => (image.src = URL.createObjectURL(blob)),
          () => dom.append(' (not available)'),
        )
      } else if (/^https?:\/\//i.test(src)) {
        const link = Object.assign(document.createElement('a'), { href: src, target: '_blank', rel: 'noopener noreferrer' })
        link.textContent = `${alt || 'Image'} (on another site)`
        dom.replaceChildren(link)
      }
      return { dom, ignoreMutation: () => true, destroy: () => URL.revokeObjectURL(image.src) }
    },
})
