import * as Icon from 'lucide-react'
import type { Level, Step } from '../api/types'
import { formatMoment, titled } from '../ui/words'

export const levelNames: Record<Level, string> = { none: 'No access', read: 'Can read', write: 'Can edit', admin: 'Full access' }

const icons: Partial<Record<string, Icon.LucideIcon>> = {
  group: Icon.Users,
  workspace: Icon.Building2,
  notebook: Icon.Book,
  note: Icon.FileText,
  home: Icon.House,
  task: Icon.SquareKanban,
}

const kindOf = (step: Step) => step.resource?.split(':')[0] ?? ''

function edgeOf({ type, relation = '' }: Step): string {
  const fixed = { member: 'is in', public: 'visits', parent: 'holds', author: 'wrote', hidden: 'through' }
  if (type === 'role') return titled(relation).toLowerCase()
  return type === 'grant' ? (levelNames[relation as Level] ?? titled(relation)).toLowerCase() : fixed[type]
}

const nameOf = (step: Step) => (step.type === 'hidden' ? 'Something you cannot see' : step.name || titled(kindOf(step)))

/** Says in a few words where a path starts. */
export function summaryOf(steps: Step[]): string {
  const [group, source] = [steps.find((step) => step.type === 'member'), steps.find((step) => step.type !== 'member')]
  if (!source || source.type === 'hidden') return 'Through something you cannot see'
  if (group) return `Through the group ${group.name}`
  if (kindOf(source) === 'home') return 'Owner'
  if (source.type === 'grant') return source === steps.at(-1) ? 'Shared directly' : `Shared on ${nameOf(source)}`
  return `${titled(edgeOf(source))} of ${nameOf(source)}`
}

/** Draws the way from a person to what they have access to. */
export function Path({ username, steps }: { username: string; steps: Step[] }) {
  return (
    <ol className="path" aria-label={`How ${username} has access`}>
      <li>
        <span className="path-node">
          <Icon.User size={14} />
          <bdi>{username}</bdi>
        </span>
      </li>
      {steps.map((step, i) => {
        const Symbol = icons[kindOf(step)] ?? Icon.EyeOff
        return (
          <li key={i}>
            <span className="path-edge">
              {edgeOf(step)}
              {step.expiresAt && ` until ${formatMoment(step.expiresAt)}`}
            </span>
            <span className={`path-node ${step.type}`}>
              <Symbol size={14} />
              <bdi>{nameOf(step)}</bdi>
            </span>
          </li>
        )
      })}
    </ol>
  )
}
