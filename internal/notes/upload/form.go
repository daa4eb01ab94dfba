package upload

import (
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"slices"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Spooled is a form with one file that is to be read, not kept.
// The file has no name on the disk, and goes when it is closed.
type Spooled struct {
	*os.File
	Filename string
	Size     int64
	Fields   map[string]string
}

// Spool reads a form whose file is the part called name, and whose other parts are among fields.
func Spool(form *multipart.Reader, name string, limit int64, fields ...string) (_ *Spooled, err error) {
	s := &Spooled{Fields: map[string]string{}}
	if s.File, err = os.CreateTemp("", "ambit-form-"); err != nil {
		return nil, err
	}
	if err = os.Remove(s.Name()); err == nil {
		err = s.read(form, bound{name, limit}, fields)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Spooled) read(form *multipart.Reader, file bound, fields []string) error {
	return file.eachPart(form, func(part *multipart.Part) (isExpected bool, err error) {
		switch _, isRepeat := s.Fields[part.FormName()]; {
		case part.FormName() == file.name:
			s.Filename = part.FileName()
			s.Size, err = io.Copy(s.File, &boundedFile{source: part, bound: file})
		case slices.Contains(fields, part.FormName()) && !isRepeat:
			s.Fields[part.FormName()], err = file.readField(part)
		default:
			return false, nil
		}
		return true, err
	})
}

// bound is the name of a form's file, and its largest size.
type bound struct {
	name  string
	limit int64
}

// TooLarge refuses a form's file that is over its limit.
func TooLarge(name string, limit int64) error {
	return fault.New(fault.TooLarge, "too_large", "%s must be at most %d MiB", name, limit>>20).At(name)
}

// eachPart requires the file to come exactly once.
func (b bound) eachPart(form *multipart.Reader, take func(*multipart.Part) (isExpected bool, err error)) error {
	for hasFile := false; ; {
		part, err := form.NextRawPart()
		switch {
		case err == io.EOF && !hasFile: //nolint:errorlint // a wrapped EOF is a body that broke off
			return fault.Field(b.name, "is required")
		case err == io.EOF: //nolint:errorlint // as above
			return nil
		case err != nil:
			return b.explain(err)
		}
		isExpected := false
		if part.FormName() != b.name || !hasFile {
			isExpected, err = take(part)
		}
		if err != nil {
			return err
		}
		hasFile = hasFile || part.FormName() == b.name
		if !isExpected {
			return fault.Field(part.FormName(), "is not a field of this request, or came twice")
		}
	}
}

func (b bound) explain(cause error) error {
	if _, isOverLimit := errors.AsType[*http.MaxBytesError](cause); isOverLimit {
		return TooLarge(b.name, b.limit)
	}
	return fault.New(fault.Malformed, "malformed_upload",
		"%s did not arrive whole: the multipart body is malformed or broke off", b.name).At(b.name)
}

func (b bound) readField(part *multipart.Part) (string, error) {
	const maxField = 256
	value, err := io.ReadAll(io.LimitReader(part, maxField))
	if err != nil {
		return "", b.explain(err)
	}
	return string(value), field.Storable(part.FormName(), string(value))
}

// boundedFile turns a file that is too long, or that breaks off, into a refusal.
type boundedFile struct {
	bound
	source io.Reader
	read   int64
}

func (f *boundedFile) Read(p []byte) (int, error) {
	n, err := f.source.Read(p)
	f.read += int64(n)
	if f.read > f.limit {
		return 0, TooLarge(f.name, f.limit)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return n, f.explain(err)
	}
	return n, err
}
