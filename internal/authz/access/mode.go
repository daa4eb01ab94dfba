package access

// mode is how a transaction is kept apart from changes of access. It is a lock on the table access_gate.
type mode int

const (
	// reading has a snapshot and no lock, and so has a dry run. Each steady mode also keeps all changes waiting.
	reading mode = iota
	readingSteadily
	dryRunning
	dryRunningSteadily
	// editing pins the places of the nodes that it finds, and checks its actor's access version as it commits.
	editing
	editingSteadily
	// changingLocally also pins access along those paths, and claims the regions that it changes.
	changingLocally
	// changing keeps all other changes waiting, and alone all other writes.
	changing
	alone
)

const (
	beginReading    = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`
	beginDryRunning = `BEGIN ISOLATION LEVEL REPEATABLE READ`
	keepSteady      = `LOCK TABLE access_gate IN SHARE MODE`
)

// LOCK TABLE takes no snapshot, so what follows sees all that came before the lock.
var beginning = [...][]string{
	reading:            {beginReading},
	readingSteadily:    {beginReading, keepSteady},
	dryRunning:         {beginDryRunning},
	dryRunningSteadily: {beginDryRunning, keepSteady},
	editing:            {`BEGIN`, `LOCK TABLE access_gate IN ROW SHARE MODE`},
	editingSteadily:    {`BEGIN`, keepSteady},
	changingLocally:    {`BEGIN`, `LOCK TABLE access_gate IN ROW EXCLUSIVE MODE`},
	changing:           {`BEGIN`, `LOCK TABLE access_gate IN SHARE ROW EXCLUSIVE MODE`},
	alone:              {`BEGIN`, `LOCK TABLE access_gate IN EXCLUSIVE MODE`},
}

// isSteady reports whether nobody else changes access meanwhile.
func (m mode) isSteady() bool {
	return m == readingSteadily || m == dryRunningSteadily || m == editingSteadily || m >= changing
}

func (m mode) isDryRun() bool { return m == dryRunning || m == dryRunningSteadily }

func (m mode) pins() bool { return m == editing || m == changingLocally }

// plan is how the next attempt at a transaction begins. Each attempt adds what it found to be needed.
type plan struct {
	mode mode
	// locks are waited for before anything else. Those that are true are exclusive.
	locks      map[lockID]bool
	setbacks   int
	endsGrants bool
}

// switchTo returns the error that starts the transaction over in another mode.
func (p *plan) switchTo(m mode) error {
	p.mode, p.locks, p.setbacks = m, nil, 0
	return errReplanned
}

var safer = map[mode]mode{
	reading: readingSteadily, dryRunning: dryRunningSteadily,
	editing: changingLocally, changingLocally: changing, changing: alone,
}

// giveWay notes that others got in first. After a few times it takes a mode in which they cannot.
// It returns false if even that has failed too often.
func (p *plan) giveWay() bool {
	const patience, hopeless = 3, 10
	p.setbacks++
	if next, hasSafer := safer[p.mode]; hasSafer && p.setbacks >= patience {
		_ = p.switchTo(next) // the caller is starting over already
	}
	return p.setbacks < hopeless
}

// isChange reports whether the transaction may change access.
func (tx *Tx) isChange() bool { return tx.mode >= changingLocally }

// IsDryRun reports whether the transaction is going to be undone. It should then lock no row that access does not need.
func (s *Scope) IsDryRun() bool { return s.mode.isDryRun() }

// Each of these returns an error, to be passed up, if the work must start over in another mode.

func (tx *Tx) requireChange() error {
	if tx.mode == editing {
		return tx.plan.switchTo(changingLocally)
	}
	if tx.mode == editingSteadily {
		return tx.plan.switchTo(changing)
	}
	return nil
}

// RequireOnlyChange is for work that no other change of access may run beside.
func (tx *Tx) RequireOnlyChange() error { return tx.requireMode(changing) }

// RequireAlone is for work that no other write may run beside.
func (tx *Tx) RequireAlone() error { return tx.requireMode(alone) }

func (tx *Tx) requireMode(least mode) error {
	if tx.mode >= least || tx.IsDryRun() {
		return nil
	}
	return tx.plan.switchTo(least)
}
