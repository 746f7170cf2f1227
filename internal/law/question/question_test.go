package question_test

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law/question"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/google/go-cmp/cmp"
)

func TestAQuestionDropsTheCondition(t *testing.T) {
	q := question.Of(testkit.Group("rule r { A = load.M X } => { A = load.rlx X } where M == sc && private(X)"))[0]
	if diff := cmp.Diff([]string{"sole_writer(X)", "private(X)", "readonly(X)"}, q.Guarantees); diff != "" {
		t.Error(diff)
	}
	if instances, _ := q.Instances(lang.Op.Takes, 100); len(instances) != len(lang.Load.Modes()) {
		t.Errorf("the instances are %v", instances)
	}
}
