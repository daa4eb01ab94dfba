import { Download, Paperclip, Trash2, Upload } from 'lucide-react'
import { useEffect, useState } from 'react'
import { api } from '../api/client'
import { download, fetchBlob, upload } from '../api/files'
import type { Attachment, NoteHead } from '../api/types'
import { ask } from '../ui/ask'
import { Button, IconButton } from '../ui/Button'
import { chooseFiles } from '../ui/chooseFiles'
import { Row } from '../ui/Page'
import { attempt, toast } from '../ui/toast'
import { formatSize } from '../ui/words'
import { Recorder } from './Recorder'

interface Props {
  files: Attachment[]
  mayWrite: boolean
}

function remove({ filename, originalName }: Attachment) {
  return ask({
    title: 'Delete the file?',
    body: `“${originalName}” is deleted for good. Files have no trash.`,
    confirm: 'Delete',
    isDangerous: true,
    act: () => api('DELETE', `/api/uploads/${filename}`),
  })
}

export function Files({ files, mayWrite }: Props) {
  if (!files.length) return null
  return (
    <section className="note-part">
      <h2>Files</h2>
      <ul className="rows">
        {files.map((file) => (
          <Row key={file.id} lead={<Paperclip size={16} className="item-icon" />} title={file.originalName} detail={formatSize(file.size)}>
            <IconButton
              label={`Download ${file.originalName}`}
              icon={Download}
              onClick={attempt(() => download(file.url, file.originalName))}
            />
            {mayWrite && <IconButton label={`Delete ${file.originalName}`} icon={Trash2} onClick={() => void remove(file)} />}
          </Row>
        ))}
      </ul>
    </section>
  )
}

const uploadLabels: Partial<Record<string, string>> = { IMAGE: 'Add an image', AUDIO: 'Add a sound file', FILE: 'Add a file' }

/** What an IMAGE, AUDIO or FILE note is about, above its text. */
export function Media({ note, files, mayWrite, append }: Props & { note: NoteHead; append?: (markdown: string) => Promise<void> }) {
  const label = uploadLabels[note.type]
  if (!label) return null
  const playable = files.filter(({ mimeType }) =>
    (note.type === 'IMAGE' ? /^image\/(?!svg)/ : /^(audio\/|video\/|application\/ogg)/).test(mimeType),
  )

  async function add(chosen: File[]) {
    const done = toast('Uploading…', 'lasting')
    await Promise.all(chosen.map((file) => upload(note.id, file))).finally(done)
  }

  return (
    <div className="media">
      {note.type === 'FILE' ? <Files {...{ files, mayWrite }} /> : playable.map((file) => <Player key={file.id} file={file} />)}
      {mayWrite && (
        <div className="row">
          {note.type === 'AUDIO' && append && <Recorder noteId={note.id} recordings={playable} append={append} />}
          <Button icon={Upload} disabled={note.version === 0} onClick={() => chooseFiles(add)}>
            {label}
          </Button>
        </div>
      )}
    </div>
  )
}

function Player({ file: { url, mimeType, originalName } }: { file: Attachment }) {
  const [source, setSource] = useState<string | null>()
  useEffect(() => {
    const made = fetchBlob(url).then(
      (blob) => URL.createObjectURL(blob),
      () => null,
    )
    void made.then(setSource)
    return () => void made.then((source) => source && URL.revokeObjectURL(source))
  }, [url])
  if (!source) return <p className="notice">{source === null ? `${originalName} cannot be loaded now.` : `Loading ${originalName}…`}</p>
  return mimeType.startsWith('image/') ? <img src={source} alt={originalName} /> : <audio controls src={source} aria-label={originalName} />
}
