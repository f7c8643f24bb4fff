package ingest

import (
	"context"
	"io"
	"net"
	"testing"
	"time"
)

func TestConnectNeedsOnlyDeliver(t *testing.T) {
	device, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	const message = `{"ranges":[]}`
	go func() {
		if conn, err := device.Accept(); err == nil {
			_, _ = io.WriteString(conn, message)
			conn.Close()
		}
	}()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	var got []byte
	Connect(ctx, Source{Name: "uwb", Link: "tcp://" + device.Addr().String()}, LinkOptions{Deliver: func(chunk Chunk) {
		if got = append(got, chunk.Data...); chunk.Kind == Break {
			cancel()
		}
	}})
	if string(got) != message {
		t.Errorf("got %q", got)
	}
}
