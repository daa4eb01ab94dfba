// Package ydoc is a Yjs document that holds one plain text. It runs Yjs itself, in an interpreter,
// so that it merges exactly as browsers do.
package ydoc

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/dop251/goja"
)

// patience ends the work on an update that was made to take long.
const patience = 20 * time.Second

// Doc is not safe for concurrent use. After an error from a method that changes it, it must be thrown away.
type Doc struct {
	vm      *goja.Runtime
	exports *goja.Object
}

// New returns an empty document.
func New() (*Doc, error) {
	vm, err := newRuntime()
	if err != nil {
		return nil, err
	}
	return &Doc{vm, vm.Get("sharedText").ToObject(vm)}, nil
}

// Load applies updates that a Doc gave out.
// Like each method that changes it, it returns what was new as one update, or nothing.
func (d *Doc) Load(updates ...[]byte) ([]byte, error) {
	return call[[]byte](d, "load", d.byteArrays(updates))
}

// Accept applies a client's updates.
// It fails on any that is malformed, holds more than plain text, or builds on one that it lacks.
func (d *Doc) Accept(updates ...[]byte) ([]byte, error) {
	return call[[]byte](d, "accept", d.byteArrays(updates))
}

// Rewrite changes the text into another, and leaves in place what they share.
func (d *Doc) Rewrite(text string) ([]byte, error) { return d.rewrite(text, goja.Undefined()) }

// RewriteAsServer is Rewrite under the server's id for an epoch. Accept takes such an edit from no client.
func (d *Doc) RewriteAsServer(text string, epoch int64) ([]byte, error) {
	return d.rewrite(text, d.vm.ToValue(epoch))
}

func (d *Doc) rewrite(text string, epoch goja.Value) ([]byte, error) {
	before, err := d.Text()
	if err != nil || before == text {
		return nil, err
	}
	var edits []any
	for _, s := range splices(before, text) {
		edits = append(edits, d.vm.NewArray(s.kept, s.removed, s.inserted))
	}
	return call[[]byte](d, "splice", d.vm.NewArray(edits...), epoch)
}

// Text returns the text.
func (d *Doc) Text() (string, error) { return call[string](d, "text") }

// StateVector says which updates the document has.
func (d *Doc) StateVector() ([]byte, error) { return call[[]byte](d, "stateVector") }

// Since returns all that a document with that state vector lacks.
func (d *Doc) Since(vector []byte) ([]byte, error) {
	return call[[]byte](d, "since", d.byteArray(vector))
}

// Whole returns the document as one update.
func (d *Doc) Whole() ([]byte, error) { return d.Since([]byte{0}) }

// Holds reports whether the updates would change nothing.
func (d *Doc) Holds(updates ...[]byte) bool {
	isHeld, err := call[bool](d, "holds", d.byteArrays(updates))
	return err == nil && isHeld
}

func call[T any](d *Doc, name string, args ...goja.Value) (result T, err error) {
	function, isDefined := goja.AssertFunction(d.exports.Get(name))
	if !isDefined {
		return result, fmt.Errorf("the Yjs program lacks %s: build it again", name)
	}
	d.vm.ClearInterrupt()
	defer time.AfterFunc(patience, func() { d.vm.Interrupt(errors.New("it took too long")) }).Stop()
	value, err := function(goja.Undefined(), args...)
	if err == nil {
		err = d.vm.ExportTo(value, &result)
	}
	return result, err
}

func (d *Doc) byteArray(data []byte) goja.Value {
	array, _ := d.vm.New(d.vm.Get("Uint8Array"),
		d.vm.ToValue(d.vm.NewArrayBuffer(bytes.Clone(data)))) // any buffer will do
	return array
}

func (d *Doc) byteArrays(list [][]byte) goja.Value {
	arrays := make([]any, len(list))
	for i, data := range list {
		arrays[i] = d.byteArray(data)
	}
	return d.vm.NewArray(arrays...)
}
