// Approximate neighbours by an inverted file: each query is compared only with the points of a few cells.
#pragma once

#include <vector>

#include "tlrr/neighbours.hpp"

namespace tlrr {

struct Cells {
    const std::int64_t* starts;     // the points are sorted by cell, and cell c begins at starts[c]
    ConstMap<std::int32_t> probes;  // each query's column lists its cells, the nearest first
};

// A query's visit to a cell. Visits sort by cell, and those to a query's nearest come before all others.
struct Visit {
    bool is_further;
    std::int32_t cell, query;

    [[nodiscard]] std::pair<bool, std::int32_t> turn() const { return {is_further, cell}; }
};

// All the queries that visit a cell meet its points in one matrix product.
inline void visit_cells(const NeighbourSearch& search, const Cells& cells, const Vector<float>& half_norms,
                        std::vector<Visit> visits) {
    std::sort(visits.begin(), visits.end(), [](const Visit& a, const Visit& b) {
        return std::pair(a.turn(), a.query) < std::pair(b.turn(), b.query);
    });
    Matrix<float> visitors(search.queries.rows(), column_block);
    Matrix<float> tile(tile_height, column_block);
    for (auto first = visits.begin(); first != visits.end();) {
        Index count = 0;
        for (auto visit = first;
             visit != visits.end() && visit->turn() == first->turn() && count < column_block; ++visit) {
            visitors.col(count++) = search.queries.col(visit->query);
        }
        const Index end = cells.starts[first->cell + 1];
        for (Index start = cells.starts[first->cell]; start < end; start += tile_height) {
            const Block points{0, start, std::min(tile_height, end - start)};
            multiply<float>(search.points.middleCols(start, points.size), Op::adjoint,
                            visitors.leftCols(count), Op::plain, tile.topLeftCorner(points.size, count));
            for (Index j = 0; j < count; ++j) {
                scan_products(tile.col(j).data(), half_norms.data() + start, points, search.is_unsigned,
                              search.shortlist(first[j].query));
            }
        }
        first += count;
    }
}

// A query's cells must hold `search.count` points between them.
inline void search_cells(const NeighbourSearch& search, const Cells& cells) {
    const Vector<float> half_norms = search.points.colwise().squaredNorm().transpose() / 2;
    // Queries with the same nearest cell share most of the others, which makes the products larger.
    const std::vector<std::int32_t> order = rising_order(cells.probes.row(0));
    parallel_blocks(search.queries.cols(), 8 * column_block, [&](const Block& block, int) {
        std::vector<Visit> visits;
        for (Index place = block.start; place < block.start + block.size; ++place) {
            const std::int32_t query = order[place];
            search.shortlist(query).clear();
            for (Index i = 0; i < cells.probes.rows(); ++i)
                visits.push_back({i > 0, cells.probes(i, query), query});
        }
        visit_cells(search, cells, half_norms, std::move(visits));
        for (Index place = block.start; place < block.start + block.size; ++place)
            refine(search, order[place]);
    });
}

}  // namespace tlrr
