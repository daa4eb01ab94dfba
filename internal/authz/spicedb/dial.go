package spicedb

import (
	"context"
	"crypto/tls"
	"fmt"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
)

// Servers refuse more frequent pings, but the timeout also ends a connection whose writes go unacknowledged.
var giveUpOnSilence = grpc.WithKeepaliveParams(keepalive.ClientParameters{
	Time: 6 * time.Minute, Timeout: 20 * time.Second,
})

// Dial connects to an existing SpiceDB at host:port. Without a TLS configuration it speaks plain text.
func Dial(endpoint, token string, secure *tls.Config) (*grpc.ClientConn, error) {
	transport := insecure.NewCredentials()
	if secure != nil {
		transport = credentials.NewTLS(secure)
	}
	// gRPC would first look for settings in a TXT record, and wait long for a name server that is not there.
	options := append(dialOptions(transport, token), giveUpOnSilence, grpc.WithDisableServiceConfig())
	conn, err := grpc.NewClient(endpoint, options...)
	if err != nil {
		return nil, fmt.Errorf("connect to SpiceDB: %w", err)
	}
	return conn, nil
}

func dialOptions(transport credentials.TransportCredentials, token string) []grpc.DialOption {
	// gRPC's default waits up to two minutes between attempts, long after SpiceDB is back.
	retry := backoff.DefaultConfig
	retry.BaseDelay = 100 * time.Millisecond
	retry.MaxDelay = time.Second
	return []grpc.DialOption{
		grpc.WithTransportCredentials(transport),
		grpc.WithPerRPCCredentials(presharedKey(token)),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: retry, MinConnectTimeout: 5 * time.Second}),
	}
}

type presharedKey string

func (k presharedKey) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(k)}, nil
}

func (presharedKey) RequireTransportSecurity() bool { return false }
