// Elementary functions in single precision, without branches or calls, so that loops over them vectorise.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace tlrr {

template <class To, class From> To same_bits(From value) {
    static_assert(sizeof(To) == sizeof(From));
    To result;
    std::memcpy(&result, &value, sizeof(To));
    return result;
}

// eˣ for x ≤ 0, as 2ⁿ·eʳ with |r| ≤ ½·ln 2. Below -60 it stays level, far from the slow denormal numbers.
inline float exp_of_negative(float x) {
    constexpr float rounder = 12582912.F;  // 1.5·2²³: a sum with it keeps no fraction
    x = x < -60.F ? -60.F : x;
    const float shifted = (x * 1.44269504F) + rounder;
    const float n = shifted - rounder;
    const float r = (x - (n * 0.693359375F)) + (n * 2.12194440e-4F);  // ln 2 in two parts
    float series = 1.F / 720;
    for (const float term : {1.F / 120, 1.F / 24, 1.F / 6, 0.5F, 1.F, 1.F}) series = (series * r) + term;
    return series * same_bits<float>((same_bits<std::uint32_t>(shifted) + 127U) << 23U);
}

// ln x for a normal x > 0, as n·ln 2 + 2·artanh((m - 1) / (m + 1)) with x = 2ⁿ·m and √½ ≤ m < √2.
inline float log_of_positive(float x) {
    constexpr std::uint32_t root_of_half = 0x3F3504F3;
    constexpr std::uint32_t one = 0x3F800000;
    const std::uint32_t bits = same_bits<std::uint32_t>(x) + (one - root_of_half);
    const auto n = static_cast<float>(static_cast<std::int32_t>(bits >> 23U) - 127);
    const auto m = same_bits<float>((bits & 0x7FFFFFU) + root_of_half);
    const float s = (m - 1) / (m + 1);
    float series = 2.F / 9;
    for (const float term : {2.F / 7, 2.F / 5, 2.F / 3, 2.F}) series = (series * s * s) + term;
    return (n * 0.693147181F) + (s * series);
}

// x·Φ(x), with the normal tail of Abramowitz and Stegun's formula 26.2.17, which is within 7.5e-8.
inline float gelu(float x) {
    const float t = 1 / (1 + (0.2316419F * std::abs(x)));
    float series = 1.330274429F;
    for (const float term : {-1.821255978F, 1.781477937F, -0.356563782F, 0.319381530F}) {
        series = (series * t) + term;
    }
    const float tail = 0.398942280F * exp_of_negative(-0.5F * x * x) * series * t;
    return (x > 0 ? x : 0) - (std::abs(x) * tail);
}

}  // namespace tlrr
