// Package page is the shape of every list: items, and a cursor to the rest.
package page

import (
	"cmp"
	"encoding/json"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/seal"
)

const (
	defaultLimit = 100
	// MaxBytes ends a page of large items early, so that none has to hold a thousand 5 MiB notes.
	MaxBytes = 8 << 20
)

// Request asks for one page.
type Request struct {
	Limit  int    `query:"limit" default:"100" minimum:"1" maximum:"1000"`
	Cursor string `query:"cursor" doc:"nextCursor of the page before"`
}

// List is one page. NextCursor is null on the last.
type List[T any] struct {
	Items      []T     `json:"items" nullable:"false"`
	NextCursor *string `json:"nextCursor"`
}

// Pager follows one list by keyset. P is the sort key of an item.
type Pager[P any] struct {
	// After is the position that the page starts after; the zero value on the first page.
	After P
	Limit int

	box  *seal.Box
	list string
}

// Open reads a request's cursor, which is valid only for the list that it came from.
func Open[P any](box *seal.Box, list string, request Request) (Pager[P], error) {
	pager := Pager[P]{Limit: cmp.Or(request.Limit, defaultLimit), box: box, list: "list " + list}
	if request.Cursor == "" {
		return pager, nil
	}
	payload, ok := box.Open(pager.list, request.Cursor)
	if !ok || json.Unmarshal(payload, &pager.After) != nil {
		return pager, BadCursor()
	}
	return pager, nil
}

// BadCursor refuses a cursor that this server did not give to this caller for this list.
func BadCursor() error {
	return fault.New(fault.Malformed, "invalid_cursor", "cursor was not issued for this user and list").At("cursor")
}

// Fetch is how many rows to read: one more than fit, to learn whether there is another page.
func (p Pager[P]) Fetch() int { return p.Limit + 1 }

// Cut makes a page of rows, which were read with Fetch as their limit.
func Cut[T, P any](p Pager[P], rows []T, position func(T) P) (List[T], error) {
	if len(rows) <= p.Limit {
		return List[T]{Items: rows}, nil
	}
	rows = rows[:p.Limit]
	payload, err := json.Marshal(position(rows[p.Limit-1]))
	return List[T]{Items: rows, NextCursor: new(p.box.Seal(p.list, payload))}, err
}

// Fitting returns how many of the items fit on a page by their size. The first always does.
func Fitting[T any](items []T, bytes func(T) int) int {
	total := 0
	for i, item := range items {
		total += bytes(item)
		if total > MaxBytes && i > 0 {
			return i
		}
	}
	return len(items)
}

// Map converts the items of a page.
func Map[T, U any](list List[T], convert func(T) U) List[U] {
	items := make([]U, len(list.Items))
	for i, item := range list.Items {
		items[i] = convert(item)
	}
	return List[U]{Items: items, NextCursor: list.NextCursor}
}

// CutToFit is Cut for items that may be large.
func CutToFit[T, P any](p Pager[P], rows []T, position func(T) P, bytes func(T) int) (List[T], error) {
	p.Limit = min(p.Limit, Fitting(rows, bytes))
	return Cut(p, rows, position)
}

// Listing is one request for a page of a list whose items are of the type T, and sort by P.
type Listing[T, P any] struct {
	box      *seal.Box
	name     string
	request  Request
	position func(T) P
}

// Of describes a request. Cursors are valid only for the list of that name.
func Of[T, P any](box *seal.Box, name string, request Request, position func(T) P) Listing[T, P] {
	return Listing[T, P]{box, name, request, position}
}

// Read makes the page of what fetch returns: up to pager.Fetch() items that come after pager.After.
func (l Listing[T, P]) Read(fetch func(pager Pager[P]) ([]T, error)) (List[T], error) {
	pager, err := Open[P](l.box, l.name, l.request)
	if err != nil {
		return List[T]{}, err
	}
	items, err := fetch(pager)
	if err != nil {
		return List[T]{}, err
	}
	return Cut(pager, items, l.position)
}
