import { Download } from 'lucide-react'
import { api } from '../api/client'
import { download } from '../api/files'
import { useEntitlements, useOne } from '../api/queries'
import { priorities } from '../tasks/words'
import { Button } from '../ui/Button'
import { Check, Choice, Field, Form, type Values } from '../ui/Form'
import { Loaded, Page, Section } from '../ui/Page'
import { attempt, toast } from '../ui/toast'
import { Audit } from './Audit'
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
      ]}
    >
      {tab === 'audit' ? <Audit /> : tab === 'instance' ? <Instance /> : <Users />}
    </Page>
  )
}

const settingsOf = (form: Values) => ({
  openInvites: form.isOn('openInvites'),
  automationEnabled: form.isOn('automationEnabled'),
  auditReads: form.isOn('auditReads'),
  auditRetentionDays: Number(form.text('auditRetentionDays')),
  defaultTaskPriority: form.text('defaultTaskPriority'),
})

function Instance() {
  const backUp = attempt(async () => {
    const done = toast('Making the backup…', 'lasting')
    await download('/api/backup', `ambit-${new Date().toISOString().slice(0, 10)}.zip`).finally(done)
  })
  return (
    <>
      <Loaded query={useOne<ReturnType<typeof settingsOf>>('/api/settings')}>
        {(settings) => (
          <Form confirm="Save" act={(form) => api('PUT', '/api/settings', settingsOf(form)).then(() => toast('Saved'))}>
            <Check
              name="openInvites"
              label="Any invitation may create an account"
              hint="Otherwise only an instance admin’s may."
              defaultChecked={settings.openInvites}
            />
            <Check name="automationEnabled" label="Run automation rules" defaultChecked={settings.automationEnabled} />
            <Check name="auditReads" label="Record reads in the audit log" defaultChecked={settings.auditReads} />
            <div className="pair">
              <Field
                name="auditRetentionDays"
                label="Days to keep the audit log"
                hint="0 keeps it for good."
                type="number"
                min={0}
                defaultValue={settings.auditRetentionDays}
                required
              />
              <Choice
                name="defaultTaskPriority"
                label="Priority of a new task"
                options={priorities}
                defaultValue={settings.defaultTaskPriority}
              />
            </div>
          </Form>
        )}
      </Loaded>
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
