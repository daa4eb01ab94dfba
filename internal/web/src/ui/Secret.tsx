import { Copy } from 'lucide-react'
import { ask } from './ask'
import { Button } from './Button'
import { LongField } from './Form'
import { attempt, copyText } from './toast'

/** Shows what the server will not show again. */
export function showOnce(title: string, label: string, secret: string, hint: string) {
  const body = (
    <>
      <LongField
        label={label}
        hint={hint}
        className="mono"
        rows={Math.max(3, secret.split('\n').length)}
        readOnly
        value={secret}
        onFocus={(event) => event.target.select()}
      />
      <Button icon={Copy} onClick={attempt(() => copyText(secret))}>
        Copy
      </Button>
    </>
  )
  void ask({ title, body })
}
