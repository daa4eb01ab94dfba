import { execFileSync, spawn, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, mkdtempSync, renameSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'

export const binFolder = join(import.meta.dirname, '../../../bin')

export const password = 'Correct-horse-1'

/** The built program, on stores of its own. */
export class Server {
  url = 'http://127.0.0.1:0'
  private readonly folder = mkdtempSync(join(tmpdir(), 'ambit-e2e-'))
  private process?: ChildProcess

  constructor(
    private readonly variables: Record<string, string> = { AMBIT_ADMIN_PASSWORD: password },
    private readonly flags: string[] = [],
  ) {
    // As root, PostgreSQL runs as another user.
    chmodSync(this.folder, 0o755)
  }

  async start(binary = join(binFolder, 'ambit')) {
    const flags = ['serve', '--data', join(this.folder, 'data'), '--listen', new URL(this.url).host, ...this.flags]
    const started = spawn(binary, flags, { env: { ...process.env, ...this.variables }, stdio: ['ignore', 'inherit', 'pipe'] })
    this.process = started
    this.url = await new Promise((resolve, reject) => {
      started.on('error', reject).on('exit', () => reject(new Error('The server stopped.')))
      createInterface(started.stderr).on('line', (line) => {
        if (line.includes('"msg":"serving"')) resolve(JSON.parse(line).url)
        if (!/"level":"(INFO|WARN)"/.test(line)) console.error(line)
      })
    })
    return this
  }

  async stop() {
    if (this.process?.kill()) await once(this.process, 'exit')
  }

  /** Copies the data folder. Returns a function that puts the copy back, as an operator would. */
  async snapshot() {
    const [data, copy] = [join(this.folder, 'data'), join(this.folder, 'copy')]
    await this.stop()
    execFileSync('cp', ['-a', data, copy])
    await this.start()
    return async () => {
      await this.stop()
      rmSync(data, { recursive: true })
      renameSync(copy, data)
      execFileSync(join(binFolder, 'ambit'), ['admin', 'resync', '--data', data], { stdio: 'ignore' })
      await this.start()
    }
  }

  async remove() {
    await this.stop()
    rmSync(this.folder, { recursive: true })
  }
}

/** A client of the API. */
export class Account {
  private constructor(
    readonly server: Server,
    readonly name: string,
    readonly id: string,
    private readonly token: string,
  ) {}

  static async signIn(server: Server, name: string) {
    const { user, token } = await new Account(server, '', '', '').call('POST', '/api/auth/login', { username: name, password })
    return new Account(server, name, user.id, token)
  }

  async call(method: string, path: string, body?: object): Promise<any> {
    const payload = body instanceof FormData ? body : JSON.stringify(body)
    const response = await fetch(this.server.url + path, { method, body: payload, headers: { Authorization: `Bearer ${this.token}` } })
    const text = await response.text()
    if (!response.ok) throw new Error(`${method} ${path}: ${text}`)
    return text && JSON.parse(text)
  }

  async make(path: string, body: object): Promise<string> {
    return (await this.call('POST', path, body)).id
  }

  note = (title: string, fields = {}) => this.make('/api/notes', { title, ...fields })

  read = (id: string) => this.call('GET', `/api/notes/${id}`)

  content = async (id: string): Promise<string> => (await this.read(id)).content

  /** Returns a function that revokes the grant. */
  async share(id: string, grantee: Account, permission: string) {
    const grant = await this.make(`/api/notes/${id}/share`, { granteeType: 'user', granteeId: grantee.id, permission })
    return () => this.call('DELETE', `/api/notes/${id}/permissions/${grant}`)
  }

  upload(noteId: string, name: string, content: BlobPart, type = '') {
    const form = new FormData()
    form.append('noteId', noteId)
    form.append('file', new Blob([content], { type }), name)
    return this.call('POST', '/api/uploads', form)
  }
}
