// Package attack tries to make prove and exhaust pass a false law. Its tests write rules,
// schemes and models at random, each a step or two from one that holds. They put each to the
// prover with no campaign behind it, and fail if the fuzzer then refutes what was passed.
package attack
