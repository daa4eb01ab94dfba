package explain

import (
	"encoding/csv"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/field"
)

// WriteCSV writes the review as one table, which a spreadsheet opens as UTF-8 and as text.
func (r Review) WriteCSV(out io.Writer) error {
	rows := [][]string{
		{"section", "name", "subject", "access", "resource", "title", "via", "expiresAt", "note"},
		{"visibility", "", "", r.Visibility, "", "", "", "", ""},
	}
	for _, m := range r.People {
		var groups []string
		for _, step := range m.Via[:max(0, len(m.Via)-1)] {
			groups = append(groups, step.Name)
		}
		remark := map[bool]string{false: "deactivated"}[m.IsActive]
		rows = append(rows, []string{
			"member", m.Username, string(access.User.Ref(m.UserID)), m.Role, "", "",
			strings.Join(groups, " > "), "", remark,
		})
	}
	for i, g := range slices.Concat(r.Guests, r.ExpiringGrants) {
		section := map[bool]string{true: "guest", false: "expiring grant"}[i < len(r.Guests)]
		until := ""
		if g.ExpiresAt != nil {
			until = g.ExpiresAt.Format(time.RFC3339)
		}
		rows = append(rows, []string{
			section, g.GranteeName, string(g.GranteeType.Ref(g.GranteeID)), g.Permission, string(g.Resource), g.Title,
			"", until, "outsiders: " + strconv.Itoa(g.Outsiders),
		})
	}
	for _, b := range r.PublicNotebooks {
		rows = append(rows, []string{
			"public notebook", "", "", "", string(access.Notebook.Ref(b.ID)), b.Title, "", "", "",
		})
	}
	for _, n := range r.PrivateNotes {
		remark := "author: " + field.OrZero(n.AuthorID)
		if n.Outsiders > 0 {
			remark += ", outsiders: " + strconv.Itoa(n.Outsiders)
		}
		rows = append(rows, []string{"private note", "", "", "", string(access.Note.Ref(n.ID)), "", "", "", remark})
	}
	for _, row := range rows {
		for i, cell := range row {
			row[i] = asText(cell)
		}
	}
	if _, err := io.WriteString(out, "\ufeff"); err != nil {
		return err
	}
	table := csv.NewWriter(out)
	table.UseCRLF = true
	return table.WriteAll(rows)
}

// A spreadsheet may start a cell at a semicolon, tab or line break too, depending on its language.
var formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])`)

// asText puts an apostrophe before whatever a spreadsheet would run as a formula.
func asText(cell string) string { return formulaStart.ReplaceAllString(cell, "$1'$2") }
