// Package seal makes opaque tokens. Cursors hold instance-wide counters, which would tell
// their holder how much is hidden from them, so they are encrypted and not just signed.
package seal

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"

	"golang.org/x/crypto/chacha20poly1305"
)

// Box seals and opens tokens under one key.
type Box struct{ aead cipher.AEAD }

// New takes a key of 32 bytes.
func New(key []byte) (*Box, error) {
	aead, err := chacha20poly1305.NewX(key)
	return &Box{aead}, err
}

// Seal returns a URL-safe token that opens only for the same purpose.
func (b *Box) Seal(purpose string, payload []byte) string {
	nonce := make([]byte, b.aead.NonceSize())
	rand.Read(nonce)
	return base64.RawURLEncoding.EncodeToString(b.aead.Seal(nonce, nonce, payload, []byte(purpose)))
}

// Open returns the payload, or false if the token was not sealed here for that purpose.
func (b *Box) Open(purpose, token string) ([]byte, bool) {
	raw, err := base64.RawURLEncoding.DecodeString(token)
	size := b.aead.NonceSize()
	if err != nil || len(raw) < size {
		return nil, false
	}
	payload, err := b.aead.Open(nil, raw[:size], raw[size:], []byte(purpose))
	return payload, err == nil
}
