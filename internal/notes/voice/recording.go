package voice

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/hex"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"time"

	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/platform/fault"
)

// What pocketsphinx takes: one channel of 16-bit samples.
const (
	sampleRate     = 16000
	bytesPerSecond = 2 * sampleRate
)

// format is known by a file's first bytes.
// ffmpeg is never left to guess, since some of its formats name other files to read.
type format struct {
	start              *regexp.Regexp
	demuxer, extension string
}

var formats = []format{
	{regexp.MustCompile(`^52494646.{8}57415645`), "wav", "wav"},
	{regexp.MustCompile(`^1a45dfa3`), "matroska", "webm"},
	{regexp.MustCompile(`^4f676753`), "ogg", "ogg"},
	{regexp.MustCompile(`^664c6143`), "flac", "flac"},
	{regexp.MustCompile(`^.{8}66747970`), "mp4", "m4a"},
	{regexp.MustCompile(`^(494433|ff[ef][2-7a-f])`), "mp3", "mp3"},
}

type recording struct {
	*upload.Spooled
	format
	// samples is nil if nothing here can decode it.
	samples []byte
}

func notAudio() error {
	return fault.New(fault.Invalid, "unreadable_audio",
		"audio must be a whole WAV, WebM, Ogg, FLAC, M4A or MP3 file with sound in it").At("audio")
}

var languageCode = regexp.MustCompile(`^([a-z]{2,3})?$`)

// inspect refuses what is no recording or, as far as it can tell, too long.
func inspect(ctx context.Context, sent *upload.Spooled) (*recording, error) {
	if !languageCode.MatchString(sent.Fields["language"]) {
		return nil, fault.Field("language", "must be a code such as en")
	}
	data, err := io.ReadAll(io.NewSectionReader(sent, 0, sent.Size))
	if err != nil {
		return nil, err
	}
	r := &recording{Spooled: sent}
	for _, f := range formats {
		if f.start.MatchString(hex.EncodeToString(data[:min(len(data), 12)])) {
			r.format = f
		}
	}
	if r.start == nil {
		return nil, notAudio()
	}
	var duration time.Duration
	if r.demuxer == "wav" {
		r.samples, duration = readWAV(data)
	}
	if r.samples == nil && isInstalled("ffmpeg") {
		if r.samples, err = r.decode(ctx); err != nil {
			return nil, err
		}
		duration = time.Duration(len(r.samples)) * time.Second / bytesPerSecond
	}
	if duration > maxDuration {
		return nil, fault.New(fault.TooLarge, "too_long",
			"audio must be at most %.0f minutes long", maxDuration.Minutes()).At("audio")
	}
	return r, nil
}

// readWAV returns the samples only if they need no converting.
func readWAV(data []byte) (samples []byte, duration time.Duration) {
	var found struct {
		Encoding, Channels uint16
		Rate, ByteRate     uint32
		_, Bits            uint16
	}
	const riffHeader, chunkHeader = 12, 8
	for rest := data[riffHeader:]; len(rest) >= chunkHeader; {
		name := string(rest[:4])
		size := int(min(int64(binary.LittleEndian.Uint32(rest[4:])), int64(len(rest)-chunkHeader)))
		chunk := rest[chunkHeader:][:size]
		if name == "fmt " {
			_, _ = binary.Decode(chunk, binary.LittleEndian, &found) // a short one leaves zeros
		}
		if name == "data" && found.ByteRate > 0 {
			if found.Encoding == 1 && found.Channels == 1 && found.Rate == sampleRate && found.Bits == 16 &&
				found.ByteRate == bytesPerSecond {
				samples = chunk
			}
			return samples, time.Duration(size) * time.Second / time.Duration(found.ByteRate)
		}
		rest = rest[min(len(rest), chunkHeader+size+size%2):]
	}
	return nil, 0
}

// decode stops a second past the limit, since a browser's recording does not say how long it is.
func (r *recording) decode(ctx context.Context) ([]byte, error) {
	if _, err := r.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	command := exec.CommandContext(ctx, "ffmpeg", "-nostdin", "-v", "quiet", "-protocol_whitelist", "file", "-f",
		r.demuxer, "-i", "/dev/fd/3",
		"-vn", "-t", strconv.Itoa(int(maxDuration.Seconds())+1), "-fs",
		strconv.Itoa((int(maxDuration.Seconds())+1)*bytesPerSecond),
		"-ac", "1", "-ar", strconv.Itoa(sampleRate), "-f", "s16le", "pipe:1")
	command.ExtraFiles = []*os.File{r.File}
	samples, err := output(command)
	if err != nil || len(samples) == 0 {
		return nil, notAudio()
	}
	return samples, nil
}

func isInstalled(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}

// output runs a program that reads a stranger's file, and so gets none of the server's secrets.
func output(command *exec.Cmd) ([]byte, error) {
	var out bytes.Buffer
	command.Env = []string{}
	command.Stdout = &out
	err := command.Run()
	return out.Bytes(), err
}
