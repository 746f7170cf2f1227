package campaign

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// ParseShard reads --shard I/N. If that is empty, it asks the environment of a
// Slurm job array or a Kubernetes indexed job; outside both, there is one shard.
func ParseShard(flag string, getenv func(string) string) (Shard, error) {
	switch {
	case flag != "":
		index, count, _ := strings.Cut(flag, "/")
		return shardOf("--shard "+flag, index, count)
	case getenv("SLURM_ARRAY_TASK_ID") != "":
		return slurmShard(getenv)
	case getenv("JOB_COMPLETION_INDEX") == "":
		return Shard{0, 1}, nil
	}
	count := cmp.Or(getenv("FENCEPOST_SHARDS"), getenv("JOB_COMPLETIONS"), getenv("JOB_COMPLETION_COUNT"))
	if count == "" {
		return Shard{}, textfile.Usagef("JOB_COMPLETION_INDEX is set, but Kubernetes does not say how many pods there are; set FENCEPOST_SHARDS, or give --shard I/N")
	}
	return shardOf("the shard in JOB_COMPLETION_INDEX", getenv("JOB_COMPLETION_INDEX"), count)
}

func shardOf(what, index, count string) (Shard, error) {
	i, errIndex := strconv.ParseUint(index, 10, 64)
	n, errCount := strconv.ParseUint(count, 10, 64)
	if errIndex != nil || errCount != nil || i >= n || n > maxShards {
		return Shard{}, textfile.Usagef("%s: expected I/N with I from 0 to N-1 and N at most %d, as in 0/4", what, maxShards)
	}
	return Shard{i, n}, nil
}

// slurmShard numbers the tasks of an array from 0, wherever it starts. With
// FENCEPOST_SHARDS, a task's own number is its shard, so that some can be run again.
func slurmShard(getenv func(string) string) (Shard, error) {
	const what = "the shard of this Slurm array"
	if count := getenv("FENCEPOST_SHARDS"); count != "" {
		return shardOf(what, getenv("SLURM_ARRAY_TASK_ID"), count)
	}
	number := func(name string, usual int) int {
		if n, err := strconv.Atoi(getenv("SLURM_ARRAY_TASK_" + name)); err == nil {
			return n
		}
		return usual
	}
	id := number("ID", -1)
	least := number("MIN", 0)
	step := max(1, number("STEP", 1))
	count := number("COUNT", (number("MAX", -1)-least)/step+1)
	if most := number("MAX", least+(count-1)*step); most != least+(count-1)*step || count < 1 {
		return Shard{}, textfile.Usagef("this Slurm array has gaps or no size; set FENCEPOST_SHARDS to the number of shards, or give --shard I/N")
	}
	return shardOf(what, strconv.Itoa((id-least)/step), strconv.Itoa(count))
}
