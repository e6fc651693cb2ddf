/* What a CPU can do at best: the basic rule, and the long run at constant F, as fused vector loops
   on every core. The stock has a hockey stick, Pope's equation, a plus group and recruits of age 2.
   `baselines.py` builds and calls it. */
#include <math.h>

#ifndef BLOCK
#define BLOCK 200
#endif

enum { MOST_AGES = 40, SUMS = 14 };

typedef struct {
  long ages, years, iterations;
  const double *survivors, *past_ssb, *weight, *maturity, *m, *current_f, *factor;
  double a, b, f_msy, target, limit, ban;
} Problem;

typedef struct {
  double n[MOST_AGES][BLOCK], ssb[3][BLOCK]; /* ssb[year % 3] */
} Block;

static inline void start(const Problem *p, Block *s) {
  for (int i = 0; i < BLOCK; i++) {
    for (int age = 1; age < p->ages; age++) s->n[age][i] = p->survivors[age - 1];
    s->ssb[2][i] = p->past_ssb[0], s->ssb[1][i] = p->past_ssb[1];
  }
}

static inline double *recruit(const Problem *p, Block *s, long year, long first) {
  const double *parents = s->ssb[(year + 1) % 3];
  const double *factor = p->factor + year * p->iterations + first;
  double *restrict ssb = s->ssb[year % 3];
  for (int i = 0; i < BLOCK; i++) {
    s->n[0][i] = p->a * fmin(parents[i], p->b) * factor[i];
    ssb[i] = 0;
  }
  for (int age = 0; age < p->ages; age++) {
    double spawning = p->weight[age] * p->maturity[age];
    for (int i = 0; i < BLOCK; i++) ssb[i] += spawning * s->n[age][i];
  }
  return ssb;
}

/* sums[beta][year] gains the sums and squares of SSB, catch, recruits, biomass and F / Fmsy, and
   four counts. The first year is fished at current F. The iterations are a multiple of BLOCK. */
void rule_grid(const Problem *p, long betas, const double *beta, double *sums) {
  long size = betas * p->years * SUMS;
#pragma omp parallel for collapse(2) schedule(dynamic, 8) reduction(+ : sums[:size])
  for (long cell = 0; cell < betas; cell++)
    for (long first = 0; first < p->iterations; first += BLOCK) {
      Block s;
      start(p, &s);
      for (long year = 0; year < p->years; year++) {
        double ratio[BLOCK], caught[BLOCK] = {0}, biomass[BLOCK] = {0};
        double *ssb = recruit(p, &s, year, first);
        for (int i = 0; i < BLOCK; i++)
          ratio[i] = year ? beta[cell] * fmin(1, fmax(0, (ssb[i] - p->ban) / (p->limit - p->ban)))
                          : 1 / p->f_msy;
        for (long age = p->ages - 1; age >= 0; age--) {
          double f = p->f_msy * p->current_f[age], w = p->weight[age], half = exp(-p->m[age] / 2);
          double *from = s.n[age], *to = s.n[age == p->ages - 1 ? age : age + 1];
          double stays = age == p->ages - 2; /* 1 if `to` already holds the plus group */
#pragma omp simd
          for (int i = 0; i < BLOCK; i++) {
            double n = from[i], left = n * exp(-f * ratio[i]);
            biomass[i] += w * n, caught[i] += w * half * (n - left);
            to[i] = stays * to[i] + left * half * half;
          }
        }
        double *out = sums + (cell * p->years + year) * SUMS, t[SUMS] = {0};
        for (int i = 0; i < BLOCK; i++) {
          double x = ssb[i], c = caught[i], r = s.n[0][i], b = biomass[i], u = ratio[i];
          t[0] += x, t[1] += c, t[2] += r, t[3] += b, t[4] += u;
          t[5] += x * x, t[6] += c * c, t[7] += r * r, t[8] += b * b, t[9] += u * u;
          t[10] += x > p->target ? 1.0 : 0.0, t[11] += x > p->limit ? 1.0 : 0.0;
          t[12] += x > p->ban ? 1.0 : 0.0, t[13] += u > 1 + 1e-9 ? 1.0 : 0.0;
        }
        for (int k = 0; k < SUMS; k++) out[k] += t[k];
      }
    }
}

/* The mean catch of the last year, at a multiple of current F. */
double long_run_catch(const Problem *p, double multiple) {
  double sum = 0, survival[MOST_AGES], yield[MOST_AGES];
  long oldest = p->ages - 1;
  for (int age = 0; age <= oldest; age++) {
    double f = multiple * p->current_f[age];
    survival[age] = exp(-f - p->m[age]);
    yield[age] = (1 - exp(-f)) * exp(-p->m[age] / 2) * p->weight[age];
  }
#pragma omp parallel for reduction(+ : sum)
  for (long first = 0; first < p->iterations; first += BLOCK) {
    Block s;
    start(p, &s);
    for (long year = 0; recruit(p, &s, year, first), year < p->years - 1; year++) {
      for (int i = 0; i < BLOCK; i++)
        s.n[oldest][i] = s.n[oldest][i] * survival[oldest]
                         + s.n[oldest - 1][i] * survival[oldest - 1];
      for (long age = oldest - 1; age > 0; age--)
        for (int i = 0; i < BLOCK; i++) s.n[age][i] = s.n[age - 1][i] * survival[age - 1];
    }
    for (int age = 0; age <= oldest; age++)
      for (int i = 0; i < BLOCK; i++) sum += s.n[age][i] * yield[age];
  }
  return sum / p->iterations;
}
