package ydoc

import (
	"crypto/rand"
	"errors"
	"sync"
	"unicode/utf8"

	"github.com/dop251/goja"

	"github.com/ambit/ambit/internal/web"
)

// browserGlobals is the little of a browser that Yjs needs. Its own fallbacks for UTF-8 take seconds on a long note.
// JSON is only in what is refused anyway, and deep nesting would overflow Go's stack, which ends the process.
const browserGlobals = `
JSON.parse = () => { throw new Error("it is not plain text") }
globalThis.console = {log() {}, warn() {}, error() {}}
globalThis.crypto = {getRandomValues(array) { fillRandom(array.buffer); return array }}
globalThis.TextDecoder = class { decode(bytes) { return fromUTF8(bytes) } }
globalThis.TextEncoder = class {
	encode(text) { return new Uint8Array(toUTF8(text)) }
	encodeInto(text, target) { const bytes = this.encode(text); target.set(bytes); return {written: bytes.length} }
};`

var program = sync.OnceValues(func() (*goja.Program, error) {
	return goja.Compile("document.js", browserGlobals+web.Engine(), false)
})

// IsBuilt reports whether this binary holds Yjs.
var IsBuilt = sync.OnceValue(func() bool { return web.Engine() != "" })

func newRuntime() (*goja.Runtime, error) {
	compiled, err := program()
	if err != nil {
		return nil, err
	}
	vm := goja.New()
	vm.SetMaxCallStackSize(1000)
	err = errors.Join(
		vm.Set("fillRandom", func(buffer goja.ArrayBuffer) (int, error) { return rand.Read(buffer.Bytes()) }),
		vm.Set("toUTF8", func(text string) goja.ArrayBuffer { return vm.NewArrayBuffer([]byte(text)) }),
		vm.Set("fromUTF8", func(encoded []byte) (string, error) {
			if !utf8.Valid(encoded) {
				return "", errors.New("it is not UTF-8")
			}
			return string(encoded), nil
		}),
	)
	if err == nil {
		_, err = vm.RunProgram(compiled)
	}
	return vm, err
}
