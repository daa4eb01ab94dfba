package devicesync

import (
	"context"
	"strconv"
)

// Epoch names the history that the server's data is in.
type Epoch struct {
	Epoch string `json:"epoch"`
}

func epochText(epoch int64) string { return strconv.FormatInt(epoch, 16) }

// Epoch is for anyone. A device whose session was lost in a rewind must still be able to learn of the rewind.
func (svc *Service) Epoch(ctx context.Context) (Epoch, error) {
	epoch, err := svc.access.Epoch(ctx)
	return Epoch{epochText(epoch)}, err
}

// requireEpoch refuses versions from another history, where the same numbers meant other texts.
func (svc *Service) requireEpoch(ctx context.Context, expected string) error {
	if expected == "" {
		return nil
	}
	current, err := svc.Epoch(ctx)
	if err == nil && current.Epoch != expected {
		return resyncRequired().At("epoch")
	}
	return err
}
