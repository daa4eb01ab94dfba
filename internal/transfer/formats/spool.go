package formats

import (
	"io"
	"os"
)

// spool keeps on disk the files that an export holds inside its text.
type spool struct {
	file *os.File
	size int64
}

// keep stores what a reader gives, and returns it as a file without a name.
func (s *spool) keep(content io.Reader) (_ File, err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "ambit-import-"); err != nil {
			return File{}, err
		}
		// Without a name it goes when it is closed, however the program ends.
		if err := os.Remove(s.file.Name()); err != nil {
			return File{}, err
		}
	}
	start := s.size
	size, err := io.Copy(s.file, content)
	s.size += size
	return File{Size: size, Open: func() (io.ReadCloser, error) {
		return io.NopCloser(io.NewSectionReader(s.file, start, size)), nil
	}}, err
}

func (s *spool) close() error {
	if s.file == nil {
		return nil
	}
	return s.file.Close()
}
