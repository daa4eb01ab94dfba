package ydoc

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"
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

// runtime is an interpreter with Yjs loaded, which takes most of a megabyte. So small documents share one.
type runtime struct {
	mu      sync.Mutex
	vm      *goja.Runtime
	exports *goja.Object
}

const docsPerRuntime = 16

// filling is the runtime that new documents go to. Each lives as long as one of its documents.
var filling struct {
	sync.Mutex
	runtime *runtime
	docs    int
}

func sharedRuntime() (*runtime, error) {
	filling.Lock()
	defer filling.Unlock()
	if filling.docs%docsPerRuntime == 0 {
		fresh, err := newRuntime()
		if err != nil {
			return nil, err
		}
		filling.runtime = fresh
	}
	filling.docs++
	return filling.runtime, nil
}

func newRuntime() (*runtime, error) {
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
	if err != nil {
		return nil, err
	}
	return &runtime{vm: vm, exports: vm.Get("sharedText").ToObject(vm)}, nil
}

// patience ends the work on an update that was made to take long.
const patience = 20 * time.Second

// call runs a function of the Yjs program.
func call[T any](r *runtime, name string, args ...any) (result T, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	function, isDefined := goja.AssertFunction(r.exports.Get(name))
	if !isDefined {
		return result, fmt.Errorf("the Yjs program lacks %s: build it again", name)
	}
	values := make([]goja.Value, len(args))
	for i, arg := range args {
		values[i] = r.valueOf(arg)
	}
	r.vm.ClearInterrupt()
	defer time.AfterFunc(patience, func() { r.vm.Interrupt(errors.New("it took too long")) }).Stop()
	value, err := function(goja.Undefined(), values...)
	if err == nil {
		err = r.vm.ExportTo(value, &result)
	}
	return result, err
}

func (r *runtime) valueOf(arg any) goja.Value {
	var items []any
	switch arg := arg.(type) {
	case []byte:
		array, _ := r.vm.New(r.vm.Get("Uint8Array"),
			r.vm.ToValue(r.vm.NewArrayBuffer(bytes.Clone(arg)))) // any buffer will do
		return array
	case [][]byte:
		for _, data := range arg {
			items = append(items, r.valueOf(data))
		}
	case []splice:
		for _, s := range arg {
			items = append(items, r.vm.NewArray(s.kept, s.removed, s.inserted))
		}
	default:
		return r.vm.ToValue(arg)
	}
	return r.vm.NewArray(items...)
}
