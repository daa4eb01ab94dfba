package access

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"

	caveattypes "github.com/authzed/spicedb/pkg/caveats/types"
	engines "github.com/authzed/spicedb/pkg/cmd/datastore"
	"github.com/authzed/spicedb/pkg/datalayer"
	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/authzed/spicedb/pkg/embedded"
	"github.com/authzed/spicedb/pkg/validationfile"

	"github.com/ambit/ambit/schema"
)

// allowedIn returns the set of questions to which a SpiceDB holding only those tuples says yes.
func allowedIn(ctx context.Context, tuples []timedTuple, subject Ref, questions []question) (map[question]bool, error) {
	if len(questions) == 0 {
		return nil, nil
	}
	store, err := newMemoryStore(ctx)
	if err != nil {
		return nil, err
	}
	defer store.Close()
	if err := fill(ctx, store, tuples); err != nil {
		return nil, fmt.Errorf("load a scratch SpiceDB: %w", err)
	}
	scratch, err := embedded.NewPermissions(embedded.Config{
		Datastore: store, SchemaMode: schemaMode, SchemaCacheMaxCostBytes: 16 << 20,
	})
	if err != nil {
		return nil, err
	}
	defer scratch.Close()

	allowed := map[question]bool{}
	for _, asked := range questions {
		result, err := scratch.Check(ctx, embedded.CheckRequest{
			ResourceType: string(asked.resource.Kind()),
			ResourceID:   asked.resource.ID(),
			Permission:   string(asked.permission),
			SubjectType:  string(subject.Kind()), SubjectID: subject.ID(),
		})
		if err != nil {
			return nil, err
		}
		if result.HasPermission {
			allowed[asked] = true
		}
	}
	return allowed, nil
}

func newMemoryStore(ctx context.Context) (datastore.Datastore, error) {
	return engines.NewDatastore(ctx, engines.WithEngine(engines.MemoryEngine))
}

// compiledSchema is kept, since compiling takes longer than all else that a scratch SpiceDB does.
var compiledSchema = sync.OnceValues(func() (definitions []datastore.SchemaDefinition, err error) {
	ctx := context.Background()
	store, err := newMemoryStore(ctx)
	if err != nil {
		return nil, err
	}
	defer store.Close()
	loaded, err := loadSection(ctx, store, "schema", schema.Text)
	if err != nil {
		return nil, err
	}
	for _, definition := range loaded.NamespaceDefinitions {
		definitions = append(definitions, definition)
	}
	return definitions, nil
})

func fill(ctx context.Context, store datastore.Datastore, tuples []timedTuple) error {
	definitions, err := compiledSchema()
	if err != nil {
		return err
	}
	_, err = layerOver(store).ReadWriteTx(ctx, func(ctx context.Context, tx datalayer.ReadWriteTransaction) error {
		_, err := tx.WriteSchema(ctx, definitions, schema.Text, caveattypes.Default.TypeSet)
		return err
	})
	if err != nil {
		return err
	}
	var lines strings.Builder
	for _, t := range tuples {
		fmt.Fprintf(&lines, "%s#%s@%s\n", t.Resource, t.Relation, t.Subject)
	}
	_, err = loadSection(ctx, store, "relationships", lines.String())
	return err
}

// loadSection goes by way of a validation file, whose loader holds tuples to the schema as a server would.
func loadSection(
	ctx context.Context, store datastore.Datastore, name, text string,
) (*validationfile.PopulatedValidationFile, error) {
	file, err := json.Marshal(map[string]string{name: text})
	if err != nil {
		return nil, err
	}
	loaded, _, err := validationfile.PopulateFromFilesContents(ctx, layerOver(store), caveattypes.Default.TypeSet,
		map[string][]byte{name: file})
	return loaded, err
}

// In SpiceDB's default mode, each step of a check decodes its definition again.
const schemaMode = datalayer.SchemaModeReadNewWriteNew

func layerOver(store datastore.Datastore) datalayer.DataLayer {
	return datalayer.NewDataLayer(store, datalayer.WithSchemaMode(schemaMode))
}
