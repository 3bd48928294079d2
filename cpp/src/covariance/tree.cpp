// Hierarchical filtering of a correlation matrix: the market, and a tree of average linkage.
//
// The map judges each entry alone. A tree pools the entries between two groups, and so finds an
// industry that is too small to be a factor. The idea is that of Bongiorno and Challet's BAHC.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "covariance/clean.hpp"
#include "matrices/symmetric.hpp"

namespace powmap::detail {
namespace {

// The leaves from left to right, and the level at which each is joined to the next. Any two are
// joined at the lowest level between them.
struct Tree {
  std::vector<Index> leaves;
  std::vector<double> levels;
};

// Follows a chain of nearest neighbours until two branches choose each other, and joins those.
// A branch goes by its first leaf, whose row and column hold its mean similarity to the others.
Tree average_linkage(double* similarity, Index n, Team& team) {
  std::vector<Index> branches(n);
  std::iota(branches.begin(), branches.end(), 0);
  std::vector<Index> last = branches;
  std::vector<Index> next(n);
  std::vector<double> level(n);
  std::vector<double> size(n, 1);
  std::vector<Index> chain;
  while (branches.size() > 1) {
    if (chain.empty()) chain.push_back(branches[0]);
    const Index a = chain.back();
    double* const row = similarity + a * n;
    const Index before = chain.size() > 1 ? chain[chain.size() - 2] : -1;
    Index b = before >= 0 ? before : branches[branches[0] == a ? 1 : 0];
    double best = row[b];
    for (const Index k : branches) {
      if (row[k] > best && k != a) best = row[b = k];
    }
    if (b != before) {
      chain.push_back(b);
      continue;
    }
    team.checkpoint();
    chain.resize(chain.size() - 2);
    branches.erase(std::find(branches.begin(), branches.end(), b));
    next[last[a]] = b;
    level[last[a]] = best;
    last[a] = last[b];
    size[a] += size[b];
    const double part = size[b] / size[a];
    for (const Index k : branches)
      similarity[k * n + a] = row[k] += part * (similarity[b * n + k] - row[k]);
  }
  Tree tree;
  for (Index p = 0, k = branches[0]; p < n; ++p, k = next[k]) {
    tree.leaves.push_back(k);
    // With no level below 0, the result is a sum of blocks of ones, so positive semidefinite.
    tree.levels.push_back(std::max(level[k], 0.0));
  }
  return tree;
}

}  // namespace

void blend_tree(const double* matrix, Index n, const double* market, double share, double* out,
                const Control& control) {
  Job job(control);
  require_memory(double(n) * double(n) * sizeof(double));
  Team team(job, job.threads_for(100 * double(n) * double(n)));
  const Index grain = 1 + kEntriesPerTask / n;
  const double most = std::sqrt(1 - kLeastOwnVariance);
  std::vector<double> b(n);
  std::vector<double> d(n);  // its sign turns round a series that runs against the market
  for (Index k = 0; k < n; ++k) {
    b[k] = std::clamp(market[k], -most, most);
    d[k] = std::copysign(std::sqrt(1 - b[k] * b[k]), b[k]);
  }
  const Buffer<double> rest(n * n);
  team.for_ranges(n, grain, [&](Index first, Index last, int) {
    for (Index k = first; k < last; ++k) {
      for (Index l = 0; l < n; ++l)
        rest[k * n + l] = std::min((matrix[k * n + l] - b[k] * b[l]) / (d[k] * d[l]), 1.0);
    }
  });
  const Tree tree = average_linkage(rest.data(), n, team);
  team.for_ranges(n, grain, [&](Index first, Index last, int) {
    std::vector<double> pooled(n);
    for (Index p = first; p < last; ++p) {
      double level = 1;
      for (Index i = p + 1; i < n; ++i)
        pooled[tree.leaves[i]] = level = std::min(level, tree.levels[i - 1]);
      level = 1;
      for (Index i = p - 1; i >= 0; --i)
        pooled[tree.leaves[i]] = level = std::min(level, tree.levels[i]);
      const Index k = tree.leaves[p];
      double* const row = out + k * n;
      for (Index l = 0; l < n; ++l)
        row[l] += share * (b[k] * b[l] + pooled[l] * (d[k] * d[l]) - row[l]);
      row[k] = 1;
    }
  });
}

}  // namespace powmap::detail
