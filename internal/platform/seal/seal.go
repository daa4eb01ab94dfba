// Package seal makes opaque tokens. Cursors hold instance-wide counters, which would tell
// their holder how much is hidden from them, so they are encrypted and not just signed.
package seal

import (
	"bytes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"hash/crc32"

	"golang.org/x/crypto/chacha20poly1305"
)

// A token starts with a mark: four bytes that name the key, and their checksum.
const markBytes = 8

// Box seals and opens tokens under one key.
type Box struct {
	aead cipher.AEAD
	mark []byte
}

// New takes a key of 32 bytes.
func New(key []byte) (*Box, error) {
	aead, err := chacha20poly1305.NewX(key)
	name := sha256.Sum256(key)
	return &Box{aead, markOf(name[:])}, err
}

func markOf(name []byte) []byte {
	name = bytes.Clone(name[:markBytes/2])
	return binary.BigEndian.AppendUint32(name, crc32.ChecksumIEEE(name))
}

// Seal returns a URL-safe token that opens only for the same purpose.
func (b *Box) Seal(purpose string, payload []byte) string {
	nonce := make([]byte, b.aead.NonceSize())
	rand.Read(nonce)
	return base64.RawURLEncoding.EncodeToString(
		b.aead.Seal(append(bytes.Clone(b.mark), nonce...), nonce, payload, []byte(purpose)))
}

// Open returns the payload, or false if the token was not sealed here for that purpose.
func (b *Box) Open(purpose, token string) ([]byte, bool) {
	raw, err := base64.RawURLEncoding.DecodeString(token)
	raw, isMarked := bytes.CutPrefix(raw, b.mark)
	size := b.aead.NonceSize()
	if err != nil || !isMarked || len(raw) < size {
		return nil, false
	}
	payload, err := b.aead.Open(nil, raw[:size], raw[size:], []byte(purpose))
	return payload, err == nil
}

// IsForeign reports whether a token looks sealed under another key, as those from before a restore are.
func (b *Box) IsForeign(token string) bool {
	raw, err := base64.RawURLEncoding.DecodeString(token)
	return err == nil && len(raw) >= markBytes && bytes.HasPrefix(raw, markOf(raw)) && !bytes.HasPrefix(raw, b.mark)
}
