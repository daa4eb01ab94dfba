// Package ydoc is a Yjs document that holds one plain text. It runs Yjs itself, in an interpreter,
// so that it merges exactly as browsers do.
package ydoc

import (
	"github.com/dop251/goja"
)

// SmallDoc is how many bytes a document may take in before it gets a runtime of its own, where it delays no other.
const SmallDoc = 64 << 10

// Doc is not safe for concurrent use. After an error from a method that changes it, it must be thrown away.
type Doc struct {
	runtime *runtime
	object  goja.Value
	taken   int
	// streak is nil unless the last change was typing that may go on.
	streak *streak
}

// New returns an empty document.
func New() (*Doc, error) {
	shared, err := sharedRuntime()
	if err != nil {
		return nil, err
	}
	object, err := call[goja.Value](shared, "create")
	return &Doc{runtime: shared, object: object}, err
}

// prepare comes before Yjs is given that many bytes, or is asked anything.
func (d *Doc) prepare(bytes int) error {
	if err := d.endStreak(); err != nil {
		return err
	}
	wasSmall := d.taken <= SmallDoc
	if d.taken += bytes; !wasSmall || d.taken <= SmallDoc {
		return nil
	}
	whole, err := d.Whole()
	if err != nil {
		return err
	}
	if d.runtime, err = newRuntime(); err != nil {
		return err
	}
	if d.object, err = call[goja.Value](d.runtime, "create"); err != nil {
		return err
	}
	_, err = d.Load(whole)
	return err
}

// Size returns the bytes of some updates.
func Size(updates [][]byte) (bytes int) {
	for _, update := range updates {
		bytes += len(update)
	}
	return bytes
}

func take[T any](d *Doc, function string, updates [][]byte) (none T, _ error) {
	if err := d.prepare(Size(updates)); err != nil {
		return none, err
	}
	return call[T](d.runtime, function, d.object, updates)
}

// Load applies updates that a Doc gave out.
// Like each method that changes it, it returns what was new as one update, or nothing.
func (d *Doc) Load(updates ...[]byte) ([]byte, error) {
	if len(updates) == 0 {
		return nil, nil
	}
	return take[[]byte](d, "load", updates)
}

// Accept applies a client's updates.
// It fails on any that is malformed, holds more than plain text, or builds on one that it lacks.
func (d *Doc) Accept(updates ...[]byte) ([]byte, error) {
	if change, isTaken := d.streak.extend(updates); isTaken {
		return change, nil
	}
	change, err := take[[]byte](d, "accept", updates)
	if err != nil {
		return nil, err
	}
	return change, d.beginStreak(change)
}

// Holds reports whether the updates would change nothing.
func (d *Doc) Holds(updates ...[]byte) bool {
	isHeld, err := take[bool](d, "holds", updates)
	return err == nil && isHeld
}

// Rewrite changes the text into another, and leaves in place what they share.
func (d *Doc) Rewrite(text string) ([]byte, error) { return d.rewrite(text, goja.Undefined()) }

// RewriteAsServer is Rewrite under the server's id for an epoch. Accept takes such an edit from no client.
func (d *Doc) RewriteAsServer(text string, epoch int64) ([]byte, error) {
	return d.rewrite(text, epoch)
}

func (d *Doc) rewrite(text string, epoch any) ([]byte, error) {
	before, err := d.Text()
	if err != nil || before == text {
		return nil, err
	}
	edits := splices(before, text)
	for _, edit := range edits {
		if err := d.prepare(len(edit.inserted)); err != nil {
			return nil, err
		}
	}
	return call[[]byte](d.runtime, "splice", d.object, edits, epoch)
}

// Text returns the text.
func (d *Doc) Text() (string, error) {
	if d.streak != nil {
		return d.streak.text, nil
	}
	return call[string](d.runtime, "text", d.object)
}

// StateVector says which updates the document has.
func (d *Doc) StateVector() ([]byte, error) {
	if err := d.prepare(0); err != nil {
		return nil, err
	}
	return call[[]byte](d.runtime, "stateVector", d.object)
}

// Since returns all that a document with that state vector lacks.
func (d *Doc) Since(vector []byte) ([]byte, error) {
	if err := d.prepare(len(vector)); err != nil {
		return nil, err
	}
	return call[[]byte](d.runtime, "since", d.object, vector)
}

// Whole returns the document as one update.
func (d *Doc) Whole() ([]byte, error) { return d.Since([]byte{0}) }
