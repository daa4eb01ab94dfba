// What the app reads of the API's answers. /openapi.json has them whole.

export type InstanceRole = 'admin' | 'manager' | 'developer' | 'user' | 'viewer'

export interface Person {
  id: string
  username: string
}

export interface User extends Person {
  email: string | null
  role: InstanceRole
  isActive: boolean
  isEmailVerified: boolean
  mustChangePassword: boolean
  hasPassword: boolean
  hasTotp: boolean
  recoveryCodesLeft: number
  lockedUntil: string | null
  lastLoginAt: string | null
  profile: { displayName?: string; bio?: string }
  preferences: { notifications?: Record<string, boolean> }
}

export interface Tokens {
  user: User
  token: string
  refreshToken: string
  expiresIn: number
}

export interface List<T> {
  items: T[]
  nextCursor: string | null
}

export interface Entity {
  id: string
  /** 0 for one that only this device has. */
  version: number
}

export interface Place {
  parentId?: string | null
  notebookId?: string | null
  workspaceId?: string | null
}

export type NoteType = 'NOTE' | 'CLIP' | 'BOOKMARK' | 'CODE' | 'IMAGE' | 'FILE' | 'AUDIO'

/** A note without its text. */
export interface NoteHead extends Entity, Required<Place> {
  title: string
  type: NoteType
  url: string | null
  tags: string[]
  isPinned: boolean
  isPrivate: boolean
  sortOrder: number
  authorId: string | null
  createdAt: string
  updatedAt: string
  excerpt?: string
}

export interface Note extends NoteHead {
  content: string
  contentPlain: string
}

export interface Revision {
  version: number
  title: string
  content: string
  type: NoteType
  isConflict: boolean
  editedBy: string | null
  createdAt: string
}

export interface Notebook extends Entity {
  title: string
  description: string
  coverColor: string
  isPublic: boolean
  workspaceId: string | null
}

export type Visibility = 'members_only' | 'authenticated' | 'public_read' | 'public'

export interface Workspace extends Entity {
  name: string
  description: string
  visibility: Visibility
}

export interface Branch extends Entity, Required<Place> {
  noteId: string
}

export interface Attribute extends Entity {
  noteId: string
  type: 'label' | 'relation'
  name: string
  value: string
}

export interface Attachment extends Entity {
  noteId: string | null
  filename: string
  url: string
  originalName: string
  mimeType: string
  size: number
}

export type TaskStatus = 'todo' | 'in-progress' | 'done' | 'invalid'
export type Priority = 'low' | 'medium' | 'high'

export interface Task extends Entity {
  title: string
  description: string
  status: TaskStatus
  priority: Priority
  assignedTo: string | null
  collaborators: string[]
  watchers: string[]
  teamId: string | null
  createdBy: string
  createdAt: string
}

export interface Group {
  id: string
  groupName: string
  description: string
  createdBy: string | null
}

/** A user or a group, as a member of something. */
export interface Member {
  id: string
  /** A DID's role waits for its account. */
  type: 'user' | 'group' | 'did'
  username?: string
  groupName?: string
  role: string
  expiresAt?: string | null
}

export interface CustomRole {
  updatedAt: string
  id: string
  name: string
  capabilities: string[]
}

export type Level = 'none' | 'read' | 'write' | 'admin'

/** One step of the way by which somebody has access. */
export interface Step {
  type: 'member' | 'role' | 'grant' | 'public' | 'parent' | 'author' | 'hidden'
  resource?: string
  name?: string
  relation?: string
  expiresAt?: string
  lowers?: boolean
}

/** Who may view something without having been given access. */
export type Visitors = 'none' | 'signed_in' | 'anyone'
