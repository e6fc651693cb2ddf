"""The report's words in English and in Japanese, and its units. The Japanese terms are those of FRA's reports."""

import math
from dataclasses import dataclass, field

from jaxfish._base import checks
from jaxfish._recruitment.curves import PARAMETERS
from jaxfish._stock.units import GRAMS, NUMBERS, Units

LANGUAGES = ("en", "ja")
_WORDS = {
    # Quantities
    "ssb": ("SSB", "親魚量"),
    "recruits": ("Recruits", "加入尾数"),
    "biomass": ("Biomass", "資源量"),
    "catch": ("Catch", "漁獲量"),
    "exploitation_rate": ("Exploitation rate (%)", "漁獲割合 (%)"),
    "f_ratio": ("F / Fmsy", "漁獲圧の比 (F/Fmsy)"),
    "u_ratio": ("U / Umsy", "漁獲割合の比 (U/Umsy)"),
    "ssb_ratio": ("SSB / target", "親魚量の比 (親魚量/目標管理基準値)"),
    "mean_ssb": ("Mean SSB", "平均親魚量"),
    "mean_catch": ("Mean catch", "平均漁獲量"),
    "decade_catch": ("Mean catch of years 1-10", "管理1～10年目の平均漁獲量"),
    "year": ("Year", "年"),
    "age": ("Age {}", "{}歳"),
    "beta": ("β", "β"),
    "abc": ("ABC", "ABC"),
    "f_multiplier": ("F / current F", "現状の漁獲圧に対する比"),
    "spr": ("%SPR", "%SPR"),
    "current_f": ("Current F", "現状の漁獲圧"),
    "assessed": ("Assessed", "資源評価"),
    "scenario": ("Scenario", "シナリオ"),
    "others": ("Others", "その他"),
    "category": ("Category", "カテゴリ"),
    "level": ("Stock level", "資源水準"),
    "aav": ("AAV", "AAV"),
    # Reference points
    "name": ("Point", "管理基準値"),
    "msy": ("MSY", "MSY"),
    "target": ("Target", "目標管理基準値"),
    "limit": ("Limit", "限界管理基準値"),
    "ban": ("Ban", "禁漁水準"),
    "unfished": ("Unfished", "漁獲なし"),
    "p_above_target": (
        "Chance of SSB above the target (%)",
        "親魚量が目標管理基準値を上回る確率 (%)",
    ),
    "p_above_limit": (
        "Chance of SSB above the limit (%)",
        "親魚量が限界管理基準値を上回る確率 (%)",
    ),
    "p_above_ban": ("Chance of SSB above the ban (%)", "親魚量が禁漁水準を上回る確率 (%)"),
    "risk_target": ("Not above the target after 10 years (%)", "10年後に目標を上回らない確率 (%)"),
    "risk_limit": ("Ever below the limit in 10 years (%)", "10年間に一度でも限界を下回る確率 (%)"),
    "risk_ban": ("Ever below the ban in 10 years (%)", "10年間に一度でも禁漁水準を下回る確率 (%)"),
    # Recruitment
    "curve": ("Curve", "再生産関係式"),
    "hockey_stick": ("Hockey stick", "ホッケー・スティック型"),
    "smooth_hockey_stick": ("Smooth hockey stick", "平滑ホッケー・スティック型"),
    "beverton_holt": ("Beverton-Holt", "ベバートン・ホルト型"),
    "ricker": ("Ricker", "リッカー型"),
    "loss": ("Loss", "最適化法"),
    "l2": ("L2", "最小二乗法"),
    "l1": ("L1", "最小絶対値法"),
    "autocorrelation": ("Autocorrelation", "自己相関"),
    "none": ("none", "なし"),
    "two_stage": ("two-stage", "二段階推定"),
    "joint": ("joint", "同時推定"),
    "breaks": ("Breaks", "レジームの切替年"),
    "regime": ("Regime", "レジーム"),
    "aicc": ("AICc", "AICc"),
    "weight": ("Weight", "重み"),
    "aicc_weight": ("AICc weight", "AICcによる重み"),
    "band": ("90 % band", "90%区間"),
    "standardised": ("Standardised residual", "標準化残差"),
    "residual": ("Residual", "残差"),
    "trend": ("Trend", "平滑化した傾向"),
    "lag": ("Lag (years)", "ラグ (年)"),
    "no_correlation": ("95 % limits", "95%信頼限界"),
    "normal_quantile": ("Normal quantile", "正規分布の理論分位点"),
    "left_out": ("Year left out", "除いた年"),
    "change": ("Change in the estimate (%)", "推定値の変化 (%)"),
    "to_estimate": ("90 % interval / estimate", "90%信頼区間 / 推定値"),
    "parametric": ("Parametric", "パラメトリック"),
    "estimate": ("Estimate", "推定値"),
    "likelihood_drop": ("Log-likelihood −{}", "対数尤度 −{}"),
    "share_of_draws": ("Share of the draws (%)", "事後標本の割合 (%)"),
    "ssb_scale": ("log₁₀ of b, or of 1/b (SSB)", "b または 1/b (親魚量) の常用対数"),
    # Captions
    "figure_recruitment": (
        "Recruits against their parents' SSB. The band should hold 90 % of the years.",
        "親魚量と加入尾数の関係 (再生産関係)。帯は観察データの90%が含まれると推定される範囲。",
    ),
    "figure_residuals": ("Standardised residuals by year.", "標準化残差の経年変化。"),
    "figure_autocorrelation": ("Autocorrelation of the residuals.", "残差の自己相関。"),
    "figure_normality": (
        "Standardised residuals against a normal distribution.",
        "標準化残差の正規Q-Qプロット。",
    ),
    "figure_jackknife": (
        "The estimates with one year left out.",
        "1年分のデータを除いた推定値 (ジャックナイフ法)。",
    ),
    "figure_bootstrap": (
        "Bootstrap intervals of the parameters.",
        "パラメータのブートストラップ信頼区間。",
    ),
    "figure_profile_likelihood": ("The likelihood around the estimate.", "プロファイル尤度。"),
    "figure_posterior": (
        "The posterior draws that are projected.",
        "将来予測に用いた事後標本の分布。",
    ),
    "figure_model_weights": (
        "The heaviest models. HS: hockey stick; BH: Beverton-Holt; RI: Ricker; ABA: the pattern of regimes.",
        "重みの大きいモデル。HS: ホッケー・スティック型、BH: ベバートン・ホルト型、"
        "RI: リッカー型、ABA: レジームの並び。",
    ),
    "figure_yield_curve": (
        "Long-run mean catch by age, with the reference points.",
        "年齢別漁獲量曲線と管理基準値。",
    ),
    "figure_kobe_f": ("Kobe plot of F.", "神戸プロット (漁獲圧)。"),
    "figure_kobe_u": ("Kobe plot of the exploitation rate.", "神戸プロット (漁獲割合)。"),
    "figure_rule_f": ("The rule, as F.", "漁獲管理規則 (縦軸は漁獲圧)。"),
    "figure_rule_catch": (
        "The rule, as the catch from a stock with the age structure that its F leads to.",
        "漁獲管理規則 (縦軸は漁獲量)。年齢組成は、その漁獲圧での平衡状態のもの。",
    ),
    "figure_risk": (
        "Each line is a scenario, with a dot for each β.",
        "線は各シナリオ、点は各βを示す。",
    ),
    "about_projection": (
        "Thick lines are means, bands hold 90 % of the iterations, and thin lines are the first three of them.",
        "太線は平均値、網掛けは90%予測区間、細線は3通りの将来予測の例示。",
    ),
    # Elasticities
    "elasticities": ("What moves the advice", "感度分析 (弾力性)"),
    "about_elasticities": (
        "An elasticity is the % by which a result moves when one input grows by 1 %, and the curve is not refitted. "
        "It does not say how uncertain the input is.",
        "弾力性は、再生産関係を推定し直さずに1つの入力を1%増やしたときの結果の変化率 (%)。"
        "その入力の不確実性の大きさは表さない。",
    ),
    "figure_sensitivity": ("The inputs that matter most.", "影響の大きい入力。"),
    "elasticity_of": ("Elasticity of {}", "{}の弾力性"),
    "f_msy": ("Fmsy", "Fmsy"),
    "ssb_msy": ("SBmsy", "SBmsy"),
    **{f"input_{name}": (name, name) for name in PARAMETERS},
    "input_weight": ("Weight", "体重"),
    "input_catch_weight": ("Catch weight", "漁獲物の体重"),
    "input_maturity": ("Maturity", "成熟率"),
    "input_natural_mortality": ("M", "自然死亡係数"),
    "input_selectivity": ("Current F", "現状の漁獲圧"),
    "input_numbers": ("Starting numbers", "最終年の資源尾数"),
    "at_age": ("{}, age {}", "{} ({}歳)"),
    # Tuning
    "tuning": ("The tuned rule", "漁獲管理規則の最適化"),
    "about_tuning": (
        "The figures are those of the exact rule, on random numbers that it was not tuned on. A tuned rule may lie "
        "on the edge of its constraints, so it counts as meeting one that it misses by under three standard errors.",
        "最適化に用いたものとは別の乱数で評価した値。"
        "最適化した規則は制約の境界上にありうるため、標準誤差の3倍以内の不足は制約を満たすものとする。",
    ),
    "figure_frontier": (
        "The highest catch found at each risk, and the basic rule at β from 0 to 1.",
        "リスクごとの最大の漁獲量と、基本規則 (β = 0～1)。",
    ),
    "tuned_rule": ("Tuned", "最適化した規則"),
    "nearest_rule": ("Nearest", "制約に最も近い規則"),
    "basic_rule": ("Basic", "基本規則"),
    "frontier_tuned": ("Best rules", "最適な規則"),
    "frontier_basic": ("Basic rule", "基本規則"),
    "constraint": ("Constraint", "制約"),
    "meets": ("Meets the constraints", "制約を満たす"),
    "yes": ("Yes", "はい"),
    "no": ("No", "いいえ"),
    "max_increase": ("Largest rise", "増加率の上限"),
    "max_decrease": ("Largest fall", "減少率の上限"),
    "catch_change": ("Mean yearly change", "漁獲量の平均年変動幅"),
    "penalised_catch": ("Mean catch less penalty", "平均漁獲量 − 変動の罰則"),
    "p_ever_below_limit": ("Ever below the limit (%)", "一度でも限界を下回る確率 (%)"),
    "p_ever_below_ban": ("Ever below the ban (%)", "一度でも禁漁水準を下回る確率 (%)"),
    "p_catch_halves": ("The catch ever halves (%)", "漁獲量が一度でも半減する確率 (%)"),
    "risk_p_above_target": ("Not above the target (%)", "目標を上回らない確率 (%)"),
    "risk_p_above_limit": ("Not above the limit (%)", "限界を上回らない確率 (%)"),
    "risk_p_above_ban": ("Not above the ban (%)", "禁漁水準を上回らない確率 (%)"),
    # Closed loop
    "closed_loop": ("Rules in closed loop", "漁獲管理規則の評価 (MSE)"),
    "rule": ("Rule", "漁獲管理規則"),
    "trajectory": ("History", "資源の推移"),
    "sensitivity": ("Sensitivity", "感度シナリオ"),
    "yardstick": ("True Fmsy", "真のFmsy"),
    "years_ruled": ("Years under the rule", "管理開始からの年数"),
    "p_recovered": ("SSB above SBmsy (%)", "親魚量がSBmsyを上回る確率 (%)"),
    "ssb_to_msy": ("Mean SSB / SBmsy", "平均親魚量 / SBmsy"),
    "catch_ratio": ("Catch / MSY", "漁獲量 / MSY"),
    "trial": (
        "History {}, sensitivity {}, lag {}.",
        "資源の推移 {}、感度シナリオ {}、時間遅れ {}年。",
    ),
    "about_measures": (
        "Relative to fishing at the true Fmsy: the SSB (sb), catch (cat_l) and change in catch (aav) of the last ten "
        "years; the catch of the first five (cat_f), and that over the catch before (cc_f).",
        "真のFmsyで漁獲した場合との比。最後の10年の親魚量 (sb)、漁獲量 (cat_l)、漁獲量の年変動 (aav)、"
        "最初の5年の漁獲量 (cat_f)、管理前の漁獲量に対するその比 (cc_f)。",
    ),
    "figure_forecast": ("The forecast, with a lag of {}.", "将来予測 (時間遅れ {}年)。"),
    "figure_hindcast": (
        "Had the rule begun earlier, with a lag of {}.",
        "過去に管理を始めていた場合 (時間遅れ {}年)。",
    ),
    # Bioeconomics
    "bioeconomic": ("Profit and loss", "利益と損失"),
    "procedure": ("Procedure", "管理方式"),
    "target_effort": ("Target effort", "目標努力量"),
    "best_effort": ("Most profitable effort E*", "利益を最大にする努力量 E*"),
    "share_of_paths": ("Share of the paths (%)", "試行の割合 (%)"),
    "npv": ("NPV", "純現在価値"),
    "npv_median": ("Median NPV", "純現在価値の中央値"),
    "losses": ("Losses", "損失"),
    "p_loss": ("Years with a loss (%)", "赤字の年の割合 (%)"),
    "p_ssb_below_20": ("SSB below 20 % (%)", "親魚量がSSB0の20%を下回る確率 (%)"),
    "p_ssb_above_50": ("SSB above 50 % (%)", "親魚量がSSB0の50%を上回る確率 (%)"),
    "p_fit_fails": ("Failed fits (%)", "推定の失敗 (%)"),
    "information": (
        "What the adaptive procedure gains over fixed effort",
        "一定努力量に対する順応的管理の利得",
    ),
    "npv_gain": ("Mean NPV gained", "純現在価値の増分"),
    "yearly_gain": ("Per year", "年あたり"),
    "losses_avoided": ("Losses avoided", "回避される損失"),
    "survey_effort": ("Relative survey effort", "調査努力量の比"),
    "figure_optimal_effort": (
        "The effort that earns most in each of many futures.",
        "各試行で利益が最大となる努力量の分布。",
    ),
    "figure_procedures": (
        "The median NPV with its quartiles, against the mean losses. Each mark is a scenario.",
        "純現在価値の中央値・四分位範囲と、損失の平均。点は各シナリオ。",
    ),
    # The page
    "untitled": ("Catch advice", "ABC算定結果"),
    "advice": ("Advice", "概要"),
    "abc_of": ("ABC for {year}, at β = {beta}", "{year}年のABC (β = {beta})"),
    "status": ("Stock status in {year}", "{year}年の資源状態"),
    "above_target": ("SSB is above the target.", "親魚量は目標管理基準値を上回る。"),
    "above_limit": (
        "SSB is between the limit and the target.",
        "親魚量は限界管理基準値と目標管理基準値の間にある。",
    ),
    "above_ban": ("SSB is below the limit.", "親魚量は限界管理基準値を下回る。"),
    "above_nothing": ("SSB is below the ban.", "親魚量は禁漁水準を下回る。"),
    "largest_beta": ("Largest β that meets the goal", "管理目標を満たす最大のβ"),
    "goal": (
        "The goal: SSB above the {point} in {year}, with at least {probability} %.",
        "管理目標: {year}年に親魚量が{point}を{probability}%以上の確率で上回る。",
    ),
    "reached": (
        "Its chance is {probability} %, and its ABC {abc}.",
        "その確率は{probability}%、ABCは{abc}。",
    ),
    "no_beta": ("None", "該当なし"),
    "warnings": ("Warnings", "注意事項"),
    "no_warnings": ("The run gave no warnings.", "注意事項はない。"),
    "later": (
        "The chances are those of ten years after the rule starts.",
        "確率は管理開始から10年後の値。",
    ),
    "other_points": (
        "The chances of these scenarios refer to other points: their own, or their truth's",
        "次のシナリオの確率は、そのシナリオ (または真のモデル) の管理基準値に対するもの",
    ),
    "recruitment": ("Recruitment", "再生産関係"),
    "diagnostics": ("Diagnostics of the fit", "再生産関係の診断"),
    "points": ("Reference points and the rule", "管理基準値と漁獲管理規則"),
    "projection": ("Projection", "将来予測"),
    "check": ("Against the earlier projection", "前回の将来予測との比較"),
    "quantity": ("Quantity", "項目"),
    "realised": ("Assessed now", "今回の資源評価"),
    "projected_mean": ("Projected mean", "前回の予測 (平均)"),
    "tables": ("Tables by β and year", "β別・年別の表"),
    "overview": ("All scenarios at a glance", "全シナリオの一覧"),
    "filter": ("Find a scenario", "シナリオを検索"),
    "open_all": ("Open or close all", "すべて開く・閉じる"),
    "omitted": (
        "The tables of {} more scenarios are in projection.csv.",
        "残り{}シナリオの表は projection.csv にある。",
    ),
    "iterations": ("{} iterations", "繰り返し計算{}回"),
    "settings": ("Settings", "計算の設定"),
    "inputs": ("Input files (SHA-256)", "入力ファイル (SHA-256)"),
    # Units
    "unknown": ("input units", "入力データの単位"),
    "fish": ("fish", "尾"),
    "thousands": ("thousands", "千尾"),
    "ten thousands": ("ten thousands", "万尾"),
    "millions": ("millions", "百万尾"),
    "hundred millions": ("hundred millions", "億尾"),
    "billions": ("billions", "十億尾"),
    "t": ("t", "トン"),
    "thousand t": ("thousand t", "千トン"),
    "million yen": ("million yen", "百万円"),
    "billion yen": ("billion yen", "十億円"),
    "million t": ("million t", "百万トン"),
}


@dataclass(frozen=True)
class Labels:
    language: str = "en"
    units: Units = field(default_factory=Units)

    def __post_init__(self) -> None:
        checks.choice(self.language, "language", LANGUAGES)

    def __call__(self, key: str, *values: object, **named: object) -> str:
        """A key without an entry, such as a parameter's name, is its own word."""
        return (
            _WORDS[key][LANGUAGES.index(self.language)].format(*values, **named)
            if key in _WORDS
            else key
        )

    def unit(self, quantity: str, scale: float = 1.0) -> str:
        given, sizes = (
            (self.units.numbers, NUMBERS) if quantity == "recruits" else (self.units.biomass, GRAMS)
        )
        if named := [
            name for name, size in sizes.items() if size == sizes.get(given or "", 0) * scale
        ]:
            return self(named[0])
        unit = self("unknown") if given is None else self(given) if given in sizes else given
        return unit if scale == 1 else f"{unit} × {scale:,.0f}"

    def scaled(self, quantity: str, largest: float) -> tuple[str, float]:
        """A label with its unit, and what to divide by so that values up to the largest have at most four digits."""
        scale = (
            1000.0 ** max(math.floor(math.log10(largest / 10) / 3), 0)
            if 0 < largest < math.inf
            else 1.0
        )
        return f"{self(quantity)} ({self.unit(quantity, scale)})", scale
