import { Download, Upload } from 'lucide-react'
import { api, withQuery } from '../api/client'
import { download } from '../api/files'
import type { Place } from '../api/types'
import { ask } from '../ui/ask'
import { Choice, Field, type Option } from '../ui/Form'
import type { MenuItem } from '../ui/Menu'
import { Row } from '../ui/Page'
import { toast } from '../ui/toast'
import { count } from '../ui/words'

interface Remark {
  name: string
  reason: string
}

interface Report {
  imported: number
  files: number
  skipped: Remark[]
  warnings: Remark[]
}

const codePages: Option[] = [
  ['', 'Guess'],
  ['windows-1252', 'Western European'],
  ['windows-1250', 'Central European'],
  ['windows-1251', 'Cyrillic'],
  ['windows-1253', 'Greek'],
  ['windows-1254', 'Turkish'],
  ['shift_jis', 'Japanese'],
  ['gbk', 'Simplified Chinese'],
  ['big5', 'Traditional Chinese'],
  ['euc-kr', 'Korean'],
]

function Remarks({ title, remarks }: { title: string; remarks: Remark[] }) {
  if (!remarks.length) return null
  return (
    <section aria-label={title}>
      <h3>{title}</h3>
      <ul className="rows whole">
        {remarks.map(({ name, reason }, i) => (
          <Row key={i} title={name} detail={reason} />
        ))}
      </ul>
    </section>
  )
}

function importNotes(place: Place) {
  return ask({
    title: 'Import notes',
    confirm: 'Import',
    body: (
      <>
        <Field
          label="File"
          name="file"
          type="file"
          accept=".zip,.enex,.md,.markdown,.txt"
          hint="A zip of Markdown or an Obsidian vault, an Evernote .enex, or a Trilium export. Up to 1 GiB."
          required
        />
        <Choice label="Old text files" name="encoding" options={codePages} hint="Only for those that are not Unicode." />
      </>
    ),
    async act({ data }) {
      for (const [name, id] of Object.entries(place)) data.append(name, String(id))
      const done = toast('Importing…', 'lasting')
      const { imported, files, skipped, warnings } = await api<Report>('POST', '/api/import', data).finally(done)
      const body = (
        <>
          <p>
            {count(imported, 'note')} and {count(files, 'file')} arrived.
          </p>
          <Remarks title="Skipped" remarks={skipped} />
          <Remarks title="Changed on the way" remarks={warnings} />
        </>
      )
      void ask({ title: 'Imported', body })
    },
  })
}

async function exportNotes(place: Place, name: string) {
  const done = toast('Exporting…', 'lasting')
  await download(withQuery('/api/export', { ...place }), `${name}.zip`).finally(done)
}

/** An empty place imports into the user's own notes, and exports all that they read. */
export function transferItems(place: Place, name: string, mayAdd: boolean): (MenuItem | false)[] {
  return [
    mayAdd && { label: 'Import', icon: Upload, act: () => importNotes(place) },
    { label: Object.keys(place).length ? 'Export' : 'Export everything', icon: Download, act: () => exportNotes(place, name) },
  ]
}
