import { Download } from 'lucide-react'
import { useState } from 'react'
import { api } from '../api/client'
import { download } from '../api/files'
import { useEntitlements, useOne } from '../api/queries'
import { priorities } from '../tasks/words'
import { Button } from '../ui/Button'
import { changedFields } from '../ui/changes'
import { Check, Choice, Field, Form, type Values } from '../ui/Form'
import { Loaded, Page, Section } from '../ui/Page'
import { attempt, toast } from '../ui/toast'
import { Audit } from './Audit'
import { Storage } from './Storage'
import { Users } from './Users'

export function Administration({ tab }: { tab?: string }) {
  const may = useEntitlements()
  return (
    <Page
      title="Administration"
      tabs={[
        ['/admin', 'Users'],
        may('audit', 'read') && ['/admin/audit', 'Audit log'],
        may('settings', 'update') && ['/admin/instance', 'Instance'],
        may('settings', 'update') && ['/admin/storage', 'Storage'],
      ]}
    >
      {tab === 'audit' ? <Audit /> : tab === 'instance' ? <Instance /> : tab === 'storage' ? <Storage /> : <Users />}
    </Page>
  )
}

const settingsOf = (form: Values) => ({
  openInvites: form.isOn('openInvites'),
  automationEnabled: form.isOn('automationEnabled'),
  auditReads: form.isOn('auditReads'),
  auditRetentionDays: Number(form.text('auditRetentionDays')),
  historyRetentionDays: Number(form.text('historyRetentionDays')),
  trashRetentionDays: Number(form.text('trashRetentionDays')),
  userQuotaMiB: Number(form.text('userQuotaMiB')),
  workspaceQuotaMiB: Number(form.text('workspaceQuotaMiB')),
  defaultTaskPriority: form.text('defaultTaskPriority'),
})

type Settings = ReturnType<typeof settingsOf>

const retentions = [
  ['historyRetentionDays', 'Days to keep the history of notes'],
  ['trashRetentionDays', 'Days to keep the trash'],
  ['auditRetentionDays', 'Days to keep the audit log'],
] as const

const quotas = [
  ['userQuotaMiB', 'MiB that a user may store'],
  ['workspaceQuotaMiB', 'MiB that a workspace may hold'],
] as const

function SettingsForm({ settings }: { settings: Settings }) {
  const [opened, setOpened] = useState(settings)
  async function save(form: Values) {
    const chosen = settingsOf(form)
    await api('PUT', '/api/settings', changedFields(chosen, opened))
    setOpened(chosen)
    toast('Saved')
  }
  return (
    <Form confirm="Save" act={save}>
      <Check
        name="openInvites"
        label="Any invitation may create an account"
        hint="Otherwise only an instance admin’s may."
        defaultChecked={opened.openInvites}
      />
      <Check name="automationEnabled" label="Run automation rules" defaultChecked={opened.automationEnabled} />
      <Check name="auditReads" label="Record reads in the audit log" defaultChecked={opened.auditReads} />
      <div className="pair">
        {retentions.map(([name, label]) => (
          <Field
            key={name}
            {...{ name, label }}
            hint="What is older is erased. 0 keeps it for good."
            type="number"
            min={0}
            defaultValue={opened[name]}
            required
          />
        ))}
        <Choice name="defaultTaskPriority" label="Priority of a new task" options={priorities} defaultValue={opened.defaultTaskPriority} />
        {quotas.map(([name, label]) => (
          <Field key={name} {...{ name, label }} hint="0 sets no limit." type="number" min={0} defaultValue={opened[name]} required />
        ))}
      </div>
    </Form>
  )
}

function Instance() {
  const backUp = attempt(async () => {
    const done = toast('Making the backup…', 'lasting')
    await download('/api/backup', `ambit-${new Date().toISOString().slice(0, 10)}.zip`).finally(done)
  })
  return (
    <>
      <Loaded query={useOne<Settings>('/api/settings')}>{(settings) => <SettingsForm settings={settings} />}</Loaded>
      <Section
        title="Backup"
        about="It holds everybody’s notes and files, and downloading it is recorded. For a large instance, use the command ambit backup."
        actions={
          <Button icon={Download} onClick={backUp}>
            Download
          </Button>
        }
      />
    </>
  )
}
