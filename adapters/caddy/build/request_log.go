// Two modules that make the log of requests cheaper. Any Caddy can write the same file without them, as
// render/logging.ts has it do.

package main

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/logging"
	"go.uber.org/zap"
	"go.uber.org/zap/buffer"
	"go.uber.org/zap/zapcore"
)

func init() {
	caddy.RegisterModule(RequestEncoder{})
	caddy.RegisterModule(BatchedFile{})
}

// RequestEncoder writes JSON that says nothing about the visitor. Caddy's filter encoder allocates for every field.
type RequestEncoder struct {
	zapcore.Encoder `json:"-"`
}

func (RequestEncoder) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{
		ID:  "caddy.logging.encoders.gatehouse_requests",
		New: func() caddy.Module { return &RequestEncoder{zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig())} },
	}
}

// UnmarshalCaddyfile lets a trial Caddyfile find the module, which has no settings.
func (*RequestEncoder) UnmarshalCaddyfile(*caddyfile.Dispenser) error {
	return nil
}

func (e RequestEncoder) Clone() zapcore.Encoder {
	return RequestEncoder{e.Encoder.Clone()}
}

// AddObject gets the request that Caddy attaches to a logger.
func (e RequestEncoder) AddObject(key string, object zapcore.ObjectMarshaler) error {
	return e.Encoder.AddObject(key, anonymous(object))
}

func (e RequestEncoder) EncodeEntry(entry zapcore.Entry, fields []zapcore.Field) (*buffer.Buffer, error) {
	// A copy, because other logs get the same fields.
	kept := make([]zapcore.Field, 0, 2)
	for _, field := range fields {
		switch field.Key {
		case "user_id", "resp_headers", "bytes_read", "size":
			continue
		}
		if object, ok := field.Interface.(zapcore.ObjectMarshaler); ok {
			field.Interface = anonymous(object)
		}
		kept = append(kept, field)
	}
	return e.Encoder.EncodeEntry(entry, kept)
}

func anonymous(object zapcore.ObjectMarshaler) zapcore.ObjectMarshaler {
	if logged, ok := object.(caddyhttp.LoggableHTTPRequest); ok {
		return anonymousRequest{logged.Request}
	}
	return object
}

type anonymousRequest struct{ *http.Request }

func (r anonymousRequest) MarshalLogObject(encoder zapcore.ObjectEncoder) error {
	encoder.AddString("method", r.Method)
	encoder.AddString("host", r.Host)
	encoder.AddString("uri", pathOf(r.RequestURI))
	return nil
}

var origin = regexp.MustCompile(`^\w+://[^/]*`)

// pathOf drops the query, which may hold a token, and the start of a whole URL, which may hold a password.
func pathOf(uri string) string {
	path, _, _ := strings.Cut(uri, "?")
	if strings.HasPrefix(path, "/") {
		return path
	}
	return origin.ReplaceAllString(path, "")
}

const (
	batchDelay = 5 * time.Millisecond
	batchSize  = 64 * 1024
)

// BatchedFile is Caddy's file writer, with one system call for all the lines of a few milliseconds.
type BatchedFile struct {
	logging.FileWriter
}

func (BatchedFile) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{
		ID:  "caddy.logging.writers.gatehouse_batched_file",
		New: func() caddy.Module { return new(BatchedFile) },
	}
}

func (f BatchedFile) OpenWriter() (io.WriteCloser, error) {
	file, err := f.FileWriter.OpenWriter()
	if err != nil {
		return nil, err
	}
	return &batchWriter{file: file}, nil
}

// Unlike zap's buffered writer, a batchWriter sleeps while there are no lines, and works again after a full disk.
type batchWriter struct {
	mutex sync.Mutex
	file  io.WriteCloser
	lines []byte
	// Why the last batch was lost. The next Write returns it, for Caddy to print.
	failure error
}

func (w *batchWriter) Write(line []byte) (int, error) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if len(w.lines)+len(line) > batchSize {
		w.flushLocked()
	}
	if len(w.lines) == 0 {
		time.AfterFunc(batchDelay, w.flush)
	}
	w.lines = append(w.lines, line...)
	failure := w.failure
	w.failure = nil
	return len(line), failure
}

func (w *batchWriter) Close() error {
	w.flush()
	return w.file.Close()
}

func (w *batchWriter) flush() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.flushLocked()
}

func (w *batchWriter) flushLocked() {
	if len(w.lines) > 0 {
		_, w.failure = w.file.Write(w.lines)
		w.lines = w.lines[:0]
	}
}
