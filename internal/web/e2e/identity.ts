import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import Provider from 'oidc-provider'

export async function freeAddress(): Promise<string> {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return `http://127.0.0.1:${port}`
}

type Claims = { sub: string } & Record<string, unknown>

/** A real OpenID provider. Like Okta, it says only at its userinfo endpoint whether an address is verified. */
export class IdentityProvider {
  /** Whoever comes next is signed in as this. */
  next: Claims = { sub: '' }
  private readonly http = createServer()

  /** Returns the variables that lead Ambit to it. */
  async start(ambit: string) {
    const issuer = await freeAddress()
    const provider = new Provider(issuer, {
      clients: [{ client_id: 'ambit', client_secret: 'secret', redirect_uris: [`${ambit}/signed-in`] }],
      claims: { openid: ['sub', 'groups'], email: ['email', 'email_verified'], profile: ['preferred_username'] },
      conformIdTokenClaims: false,
      features: { devInteractions: { enabled: false } },
      findAccount: (_: unknown, accountId: string) => ({
        accountId,
        claims: (use: string) => ({ ...this.next, ...(use === 'id_token' && { email_verified: undefined }) }),
      }),
    })
    const answer = provider.callback()
    const serve = async (request: IncomingMessage, response: ServerResponse) => {
      if (!request.url?.startsWith('/interaction/')) return answer(request, response)
      const grant = new provider.Grant({ accountId: this.next.sub, clientId: 'ambit' })
      grant.addOIDCScope('openid email profile')
      await provider.interactionFinished(request, response, {
        login: { accountId: this.next.sub },
        consent: { grantId: await grant.save() },
      })
    }
    this.http.on('request', (request, response) => void serve(request, response))
    await once(this.http.listen(Number(new URL(issuer).port), '127.0.0.1'), 'listening')
    return { AMBIT_OIDC_ISSUER: issuer, AMBIT_OIDC_CLIENT_ID: 'ambit', AMBIT_OIDC_CLIENT_SECRET: 'secret', AMBIT_PUBLIC_URL: ambit }
  }

  stop() {
    this.http.close().closeAllConnections()
  }
}
