import { Captions, Mic, Square } from 'lucide-react'
import { useEffect, useRef, useState } from 'react'
import { api } from '../api/client'
import { fetchBlob, save, upload } from '../api/files'
import type { Attachment } from '../api/types'
import { ask } from '../ui/ask'
import { Button } from '../ui/Button'
import { Menu } from '../ui/Menu'
import { attempt, messageOf, toast } from '../ui/toast'

// The server transcribes 15 minutes.
const longestSeconds = 15 * 60 - 5
const bitsPerSecond = 48_000

type Append = (markdown: string) => Promise<void>

const asText = (spoken: string) => spoken.replace(/[\\`*_[\]<>#|~]/g, '\\$&')

async function transcribe(audio: Blob, append: Append, bySpeaker = false) {
  const form = new FormData()
  form.append('audio', audio)
  const done = toast('Transcribing…', 'lasting')
  type Heard = { text?: string; speakers?: { speaker: string; text: string }[] }
  const heard = await api<Heard>('POST', `/api/voice/${bySpeaker ? 'diarize' : 'transcribe'}`, form).finally(done)
  const markdown =
    heard.speakers?.map(({ speaker, text }) => `**${asText(speaker)}:** ${asText(text)}`).join('\n\n') ?? asText(heard.text ?? '')
  if (markdown) await append(markdown)
  else toast('No words were heard.')
}

/** Until it is uploaded, this tab has the only copy. */
async function keep(noteId: string, recording: File): Promise<boolean> {
  try {
    return !!(await upload(noteId, recording))
  } catch (error) {
    const body = (
      <>
        <p>{messageOf(error)} Closing this discards the recording.</p>
        <Button onClick={() => save(recording, recording.name)}>Download it</Button>
      </>
    )
    return ask({ title: 'The recording is not saved', body, confirm: 'Try again', act: () => upload(noteId, recording) })
  }
}

/** Starts recording. `ended` has the file, once it is stopped or at its longest. */
async function record(): Promise<{ stop: () => void; ended: Promise<File> }> {
  if (!navigator.mediaDevices) throw new Error('This browser records only over HTTPS.')
  const microphone = await navigator.mediaDevices.getUserMedia({ audio: true })
  const recorder = new MediaRecorder(microphone, { audioBitsPerSecond: bitsPerSecond })
  const limit = setTimeout(() => recorder.stop(), longestSeconds * 1000)
  const ended = new Promise<File>((resolve) => {
    recorder.ondataavailable = ({ data }) => {
      clearTimeout(limit)
      for (const track of microphone.getTracks()) track.stop()
      const extension = /webm|ogg/.exec(data.type)?.[0] ?? 'm4a'
      resolve(
        new File([data], `Recording ${new Date().toISOString().slice(0, 16).replace(/[T:]/g, '-')}.${extension}`, { type: data.type }),
      )
    }
  })
  recorder.start()
  return { stop: () => recorder.stop(), ended }
}

export function Recorder({ noteId, recordings, append }: { noteId: string; recordings: Attachment[]; append: Append }) {
  const [seconds, setSeconds] = useState<number>()
  const stop = useRef(() => {})
  // Leaving the note ends the recording, which is still saved.
  useEffect(() => () => stop.current(), [])

  const start = attempt(async () => {
    const recording = await record()
    const [startedAt, unsaved] = [Date.now(), new AbortController()]
    const clock = setInterval(() => setSeconds(Math.floor((Date.now() - startedAt) / 1000)), 250)
    addEventListener('beforeunload', (event) => event.preventDefault(), { signal: unsaved.signal })
    stop.current = recording.stop
    setSeconds(0)
    const file = await recording.ended
    clearInterval(clock)
    setSeconds(undefined)
    if (await keep(noteId, file).finally(() => unsaved.abort())) await transcribe(file, append)
  })
  const transcriptions = recordings.flatMap(({ url, originalName }) => [
    { label: `Transcribe ${originalName}`, act: async () => transcribe(await fetchBlob(url), append) },
    { label: `Transcribe ${originalName} by speaker`, act: async () => transcribe(await fetchBlob(url), append, true) },
  ])

  return seconds === undefined ? (
    <>
      <Button look="primary" icon={Mic} onClick={start}>
        Record
      </Button>
      <Menu label="Transcribe" icon={Captions} items={transcriptions} />
    </>
  ) : (
    <>
      <Button look="danger" icon={Square} onClick={() => stop.current()}>
        Stop
      </Button>
      <span role="timer">{new Date(seconds * 1000).toISOString().slice(14, 19)}</span>
    </>
  )
}
