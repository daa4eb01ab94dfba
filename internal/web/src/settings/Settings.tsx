import { api } from '../api/client'
import { useMe } from '../api/queries'
import { keepUser, session } from '../api/session'
import type { User } from '../api/types'
import { Check, Choice, Field, Form, LongField, type Values } from '../ui/Form'
import { Page, Section } from '../ui/Page'
import { useStore } from '../ui/store'
import { theme } from '../ui/theme'
import { toast } from '../ui/toast'
import { titled } from '../ui/words'
import { Keys } from './Keys'
import { Security } from './Security'

export function Settings({ tab }: { tab?: string }) {
  const me = useMe()
  return (
    <Page
      title="Settings"
      about={[me.username, me.email, titled(me.role)].filter(Boolean).join(' · ')}
      tabs={[
        ['/settings', 'Profile'],
        session.get()?.tokens && ['/settings/security', 'Password and sessions'],
        ['/settings/keys', 'API keys'],
      ]}
    >
      {tab === 'security' ? <Security /> : tab === 'keys' ? <Keys /> : <Profile me={me} />}
    </Page>
  )
}

const notices = {
  shares: 'Something is shared with me',
  assignments: 'A task is assigned to me',
  watchedTasks: 'A task that I watch changes',
}

function Profile({ me }: { me: User }) {
  async function save(form: Values) {
    // Each object is replaced whole, and other clients may keep more in them.
    const { profile, preferences } = await api<User>('GET', '/api/auth/me')
    const notifications = Object.fromEntries(Object.keys(notices).map((name) => [name, form.isOn(name)]))
    const patch = {
      profile: { ...profile, displayName: form.text('displayName'), bio: form.text('bio') },
      preferences: { ...preferences, notifications },
    }
    keepUser(await api<User>('PUT', '/api/auth/profile', patch))
    toast('Saved')
  }

  return (
    <>
      <Form confirm="Save" act={save}>
        <Field
          label="Name"
          name="displayName"
          defaultValue={me.profile.displayName}
          maxLength={100}
          hint="Others find you by your username."
        />
        <LongField label="About you" name="bio" defaultValue={me.profile.bio} maxLength={2000} />
        <fieldset>
          <legend>Tell me in the inbox when</legend>
          {Object.entries(notices).map(([name, label]) => (
            <Check key={name} name={name} label={label} defaultChecked={me.preferences.notifications?.[name] !== false} />
          ))}
        </fieldset>
      </Form>
      <Section title="On this device">
        <div className="form">
          <Choice
            label="Appearance"
            options={['system', 'light', 'dark']}
            value={useStore(theme)}
            onChange={(event) => theme.set(event.target.value)}
          />
        </div>
      </Section>
    </>
  )
}
