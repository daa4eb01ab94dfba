package server

import (
	"context"
	"errors"
	"math"
	"net"
	"net/http"
	"net/http/pprof"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/httpapi"
)

type metrics struct {
	registry  *prometheus.Registry
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

func newMetrics(services httpapi.Services) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	register := promauto.With(registry)
	counter := func(name, help string, labels prometheus.Labels, count *atomic.Int64) {
		register.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help, ConstLabels: labels}, func() float64 {
			return float64(count.Load())
		})
	}
	gauge := func(name, help string, value func() float64) {
		register.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, value)
	}

	counters := &services.Access.Counters
	for result, count := range map[string]*atomic.Int64{
		"allowed": &counters.Decisions.Yes, "refused": &counters.Decisions.No,
	} {
		counter("ambit_decisions_total",
			"Permissions decided on single objects.", prometheus.Labels{"result": result}, count)
	}
	for cache, tally := range map[string]*access.Tally{
		"entry_points": &counters.EntryCache, "classes": &counters.ClassCache,
	} {
		counter("ambit_cache_hits_total",
			"Questions answered without SpiceDB.", prometheus.Labels{"cache": cache}, &tally.Yes)
		counter("ambit_cache_misses_total",
			"Questions that needed SpiceDB.", prometheus.Labels{"cache": cache}, &tally.No)
	}
	registry.MustRegister(backlogCollector{services.Access})
	gauge("ambit_sockets", "WebSockets signed in on this node.", func() float64 {
		return float64(services.Feed.Count() + services.Live.Count())
	})

	return &metrics{
		registry: registry,
		requests: register.NewCounterVec(prometheus.CounterOpts{
			Name: "ambit_requests_total", Help: "Requests answered.",
		}, []string{"method", "route", "status"}),
		durations: register.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "ambit_request_duration_seconds",
			Help:    "Time to answer.",
			Buckets: prometheus.ExponentialBuckets(0.001, 4, 8),
		}, []string{"method", "route"}),
	}
}

// backlogCollector gets both of its gauges from one query.
type backlogCollector struct{ engine *access.Engine }

var (
	outboxPending = prometheus.NewDesc("ambit_outbox_pending",
		"Changes of tuples that SpiceDB has not confirmed.", nil, nil)
	outboxLag = prometheus.NewDesc("ambit_outbox_lag_seconds", "How long the oldest of them has waited.", nil, nil)
)

func (backlogCollector) Describe(out chan<- *prometheus.Desc) {
	out <- outboxPending
	out <- outboxLag
}

func (c backlogCollector) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	changes, seconds := math.NaN(), math.NaN()
	if pending, lag, err := c.engine.Backlog(ctx); err == nil {
		changes = float64(pending)
		seconds = lag.Seconds()
	}
	out <- prometheus.MustNewConstMetric(outboxPending, prometheus.GaugeValue, changes)
	out <- prometheus.MustNewConstMetric(outboxLag, prometheus.GaugeValue, seconds)
}

func (m *metrics) countRequest(method, route string, status int, took time.Duration) {
	// A caller must not be able to make up labels.
	if !slices.Contains([]string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete}, method) {
		method = "other"
	}
	m.requests.WithLabelValues(method, route, strconv.Itoa(status)).Inc()
	m.durations.WithLabelValues(method, route).Observe(took.Seconds())
}

// ServeMetrics serves metrics and profiles, on a listener of their own since they need no sign-in.
func (app *App) ServeMetrics(listener net.Listener) (stop func()) {
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(app.metrics.registry, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /debug/pprof/", pprof.Index)
	routes.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			app.log.Error("metrics are no longer served", "error", err)
		}
	}()
	return func() { _ = server.Close() } // its listener may be closed already
}
