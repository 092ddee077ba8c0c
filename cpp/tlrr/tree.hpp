// Agglomerative clustering on a sparse graph. The two adjacent clusters with the highest linkage merge next.
// The linkage is that of Paris (Bonald et al. 2018), log(cut / (volume · volume)), plus weighted signs.
#pragma once

#include <cmath>
#include <numeric>
#include <queue>
#include <tuple>
#include <vector>

#include "tlrr/parallel.hpp"

namespace tlrr {

// The weight of each sign of a pair of clusters.
struct Linkage {
    float log_floor;        // of a weight that is added to every cut, so that clusters without one can merge
    float smaller, larger;  // log size
    float distance;         // log squared distance between the centres
    float spread;           // log variance within the two
    float openness;         // log share of the edges that leave the more closed one
    float label_rates;      // log(1 + labels) that the smaller one lacks, or has too many
    float other_class;      // log(1 + labels) of the less labelled one, if their classes differ
    float must_links, cannot_links;  // log(1 + pairs) between them
};

struct Leaves {
    SparseRows<float> edges;  // symmetric and connected, at a mean degree of 1
    const float* answers;     // on each edge: 1 for a must-link, -1 for a cannot-link
    ConstMap<float> points;
    const std::int32_t* labels;  // -1 where unknown
    float grain;                 // a squared distance that counts as none
};

// Nodes 0 to n - 1 are the samples, and merge t makes node n + t.
struct TreeNode {
    std::int32_t parent = -1;
    std::int32_t start = 0;  // its samples are a run of the leaves' order, which begins here
    std::int32_t size = 1;
    std::int32_t labels = 0;
    std::int32_t majority = -1, lead = 0;    // a class, and by how many labels it leads (Boyer-Moore)
    float volume = 0, boundary = 0;          // the weight of all its edges, and of those that leave it
    float scatter = 0;                       // the sum of squared distances from its centre
    float linkage = 0;                       // at which it was made
    float must_links = 0, cannot_links = 0;  // between its two children
};

class Agglomeration {
   public:
    Agglomeration(const Leaves& leaves, const Linkage& weights)
        : weights_(weights),
          floor_(std::exp(weights.log_floor)),
          grain_(leaves.grain),
          centres_(leaves.points),
          clusters_(leaves.edges.rows),
          heirs_(leaves.edges.rows),
          seen_at_(leaves.edges.rows, -1) {
        std::iota(heirs_.begin(), heirs_.end(), 0);
        nodes_.reserve(2 * clusters_.size());
        Index labels = 0;
        for (Slot i = 0; i < leaves.edges.rows; ++i) {
            TreeNode leaf;
            auto& links = clusters_[i].links;
            links.reserve(leaves.edges.starts[i + 1] - leaves.edges.starts[i]);
            for (auto at = leaves.edges.starts[i]; at < leaves.edges.starts[i + 1]; ++at) {
                const float answer = leaves.answers[at];
                links.push_back({leaves.edges.columns[at], leaves.edges.values[at], std::max(answer, 0.F),
                                 std::max(-answer, 0.F)});
                leaf.volume += leaves.edges.values[at];
            }
            leaf.boundary = leaf.volume;
            leaf.majority = leaves.labels[i];
            leaf.labels = leaf.lead = leaf.majority >= 0 ? 1 : 0;
            labels += leaf.labels;
            settle(i, leaf);
        }
        rate_ = static_cast<float>(labels) / static_cast<float>(clusters_.size());
    }

    // The queue holds each cluster's best partner. A merge changes no linkage but the new cluster's own.
    std::vector<TreeNode> run() && {
        for (Slot i = 0; i < static_cast<Slot>(clusters_.size()); ++i) propose(i);
        while (!queue_.empty()) {
            const Proposal best = queue_.top();
            queue_.pop();
            if (clusters_[best.from].node != best.from_node) continue;
            if (clusters_[best.link.to].node == best.to_node) merge(best);
            propose(best.from);
        }
        order_leaves();
        return std::move(nodes_);
    }

   private:
    using Slot = std::int32_t;             // a live cluster keeps the slot of one of its samples
    static constexpr float faint = 1e-3F;  // a weight that counts as none

    struct Link {
        Slot to;
        float weight, must_links, cannot_links;
    };
    struct Cluster {
        std::int32_t node = -1;
        float log_size = 0, log_volume = 0, log_openness = 0;
        TreeNode summary;
        std::vector<Link> links;  // to slots that may since have been merged
    };
    struct Proposal {
        float linkage;
        Slot from;
        std::int32_t from_node, to_node;
        Link link;

        bool operator<(const Proposal& other) const {
            return std::tie(linkage, other.from_node) < std::tie(other.linkage, from_node);
        }
    };

    void settle(Slot slot, const TreeNode& node) {
        Cluster& cluster = clusters_[slot];
        cluster.node = static_cast<std::int32_t>(nodes_.size());
        cluster.log_size = std::log(static_cast<float>(node.size));
        cluster.log_volume = std::log(node.volume + faint);
        cluster.log_openness = std::log(node.boundary + faint) - cluster.log_volume;
        cluster.summary = node;
        nodes_.push_back(node);
    }

    Slot heir_of(Slot slot) {
        while (heirs_[slot] != slot) slot = heirs_[slot] = heirs_[heirs_[slot]];
        return slot;
    }

    // One link to each live neighbour.
    void pool_links(Slot slot) {
        auto& links = clusters_[slot].links;
        Slot count = 0;
        for (Link link : links) {
            link.to = heir_of(link.to);
            if (link.to == slot) continue;
            if (seen_at_[link.to] < 0) {
                seen_at_[link.to] = count;
                links[count++] = link;
                continue;
            }
            Link& pooled = links[seen_at_[link.to]];
            pooled.weight += link.weight;
            pooled.must_links += link.must_links;
            pooled.cannot_links += link.cannot_links;
        }
        links.resize(count);
        for (const Link& link : links) seen_at_[link.to] = -1;
    }

    void propose(Slot slot) {
        if (++proposals_ % 1024 == 0) cancellation().poll();
        pool_links(slot);
        const Cluster& cluster = clusters_[slot];
        if (cluster.links.empty()) return;
        Proposal best{-INFINITY, slot, cluster.node, -1, cluster.links.front()};
        for (const Link& link : cluster.links) {
            if (const float value = linkage(slot, link); value > best.linkage) {
                best.linkage = value;
                best.link = link;
            }
        }
        best.to_node = clusters_[best.link.to].node;
        queue_.push(best);
    }

    [[nodiscard]] float linkage(Slot slot, const Link& link) const {
        const Cluster& first = clusters_[slot];
        const Cluster& second = clusters_[link.to];
        const TreeNode& a = first.summary;
        const TreeNode& b = second.summary;
        const float distance = (centres_.col(slot) - centres_.col(link.to)).squaredNorm();
        const float spread = (a.scatter + b.scatter) / static_cast<float>(a.size + b.size);
        float value = std::log(link.weight + floor_) - first.log_volume - second.log_volume +
                      (weights_.smaller * std::min(first.log_size, second.log_size)) +
                      (weights_.larger * std::max(first.log_size, second.log_size)) +
                      (weights_.distance * std::log(distance + grain_)) +
                      (weights_.spread * std::log(spread + grain_)) +
                      (weights_.openness * std::min(first.log_openness, second.log_openness));
        if (a.labels + b.labels > 0) {
            const float gap = std::min(std::abs(rate_of(a) - rate_of(b)), rate_);
            value += weights_.label_rates * std::log1p(gap * static_cast<float>(std::min(a.size, b.size)));
        }
        if (const int lead = std::min(a.lead, b.lead); lead > 0 && a.majority != b.majority) {
            value += weights_.other_class * std::log1p(static_cast<float>(lead));
        }
        if (link.must_links > 0) value += weights_.must_links * std::log1p(link.must_links);
        if (link.cannot_links > 0) value += weights_.cannot_links * std::log1p(link.cannot_links);
        return value;
    }

    static float rate_of(const TreeNode& node) {
        return static_cast<float>(node.labels) / static_cast<float>(node.size);
    }

    void merge(const Proposal& proposal) {
        const Slot kept = proposal.from;
        const Slot gone = proposal.link.to;
        const TreeNode a = clusters_[kept].summary;
        const TreeNode b = clusters_[gone].summary;
        TreeNode joined;
        joined.size = a.size + b.size;
        joined.labels = a.labels + b.labels;
        joined.majority = std::tie(a.lead, a.labels) >= std::tie(b.lead, b.labels) ? a.majority : b.majority;
        joined.lead = a.majority == b.majority ? a.lead + b.lead : std::abs(a.lead - b.lead);
        joined.volume = a.volume + b.volume;
        joined.linkage = proposal.linkage;
        joined.must_links = proposal.link.must_links;
        joined.cannot_links = proposal.link.cannot_links;

        const float share = static_cast<float>(b.size) / static_cast<float>(joined.size);
        const float distance = (centres_.col(gone) - centres_.col(kept)).squaredNorm();
        joined.scatter = a.scatter + b.scatter + (static_cast<float>(a.size) * share * distance);
        centres_.col(kept) += share * (centres_.col(gone) - centres_.col(kept));

        heirs_[gone] = kept;
        auto& links = clusters_[kept].links;
        links.insert(links.end(), clusters_[gone].links.begin(), clusters_[gone].links.end());
        clusters_[gone] = {};
        pool_links(kept);
        for (const Link& link : links) joined.boundary += link.weight;
        nodes_[proposal.from_node].parent = nodes_[proposal.to_node].parent =
            static_cast<std::int32_t>(nodes_.size());
        settle(kept, joined);
    }

    // Parents come after their children, so one pass from the root hands each child a part of its parent's
    // run.
    void order_leaves() {
        std::vector<std::int32_t> filled(nodes_.size(), 0);
        for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node) {
            if (node->parent < 0) continue;
            node->start = nodes_[node->parent].start + filled[node->parent];
            filled[node->parent] += node->size;
        }
    }

    Linkage weights_;
    float floor_, grain_;
    float rate_ = 0;  // the share of all samples that are labelled
    Matrix<float> centres_;
    std::vector<Cluster> clusters_;
    std::vector<Slot> heirs_, seen_at_;
    std::vector<TreeNode> nodes_;
    std::priority_queue<Proposal> queue_;
    Index proposals_ = 0;
};

inline std::vector<TreeNode> agglomerate(const Leaves& leaves, const Linkage& weights) {
    return Agglomeration(leaves, weights).run();
}

}  // namespace tlrr
