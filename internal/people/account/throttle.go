package account

import (
	"context"
	"net/netip"
	"time"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Locking an account does nothing against one guess at each of many, so failures count per address too.
const (
	maxAddressFailures = 50
	failureWindow      = 15 * time.Minute
)

// network is the address or, since one IPv6 subscriber has many, its /64.
func (c Client) network() string {
	address, err := netip.ParseAddr(c.Address)
	if err != nil {
		return c.Address
	}
	address = address.Unmap()
	if address.Is4() {
		return address.String()
	}
	return netip.PrefixFrom(address, 64).Masked().String()
}

func (svc *Service) requireFewFailures(ctx context.Context, client Client) error {
	isBlocked, err := db.Value[bool](ctx, svc.Access.Pool,
		`SELECT EXISTS (SELECT FROM address_failures WHERE address = $1 AND failures >= $2 AND expires_at > $3)`,
		client.network(), maxAddressFailures, svc.Access.Now())
	if err == nil && isBlocked {
		return fault.New(fault.TooMany, "too_many_failures",
			"too many wrong passwords from this address: try again in 15 minutes")
	}
	return err
}

func (svc *Service) countFailure(ctx context.Context, client Client) error {
	now := svc.Access.Now()
	_, err := svc.Access.Pool.Exec(ctx, `
		INSERT INTO address_failures AS f (address, failures, expires_at) VALUES ($1, 1, $3)
		ON CONFLICT (address) DO UPDATE SET
			failures = CASE WHEN f.expires_at > $2 THEN f.failures + 1 ELSE 1 END,
			expires_at = CASE WHEN f.expires_at > $2 THEN f.expires_at
			ELSE $3 END`, client.network(), now, now.Add(failureWindow))
	return err
}
