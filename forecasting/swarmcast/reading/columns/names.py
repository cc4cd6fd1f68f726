"""What the names of columns say, in the languages that publishers of load write in."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from swarmcast.reading.columns.units import PowerOrEnergy, unit_in


def folded(name: str) -> str:
    """The name without differences of case, spacing or Unicode form, for comparing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(maxsize=4096)
def plain_words(name: str) -> str:
    """Lower-case words without accents: "HourEnding_Année" gives "hour ending annee"."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", parted))
    return " ".join(re.findall(r"[^\W_]+|%", unicodedata.normalize("NFC", bare).casefold()))


class Keywords:
    """Keywords to look for in a column's name: `whole` ones match a word, and `parts` match anywhere."""

    def __init__(self, whole: str, parts: str = "") -> None:
        self._whole = frozenset(whole.split())
        self._parts = tuple(part.replace("_", " ") for part in parts.split())

    def found_in(self, name: str) -> bool:
        words = plain_words(name)
        return not self._whole.isdisjoint(words.split()) or any(part in words for part in self._parts)

    def are_all_of(self, name: str) -> bool:
        """Whether the name consists of these keywords alone, apart from fillers such as "of" or "local"."""
        words = [word for word in plain_words(re.sub(r"[(\[].*", "", name)).split() if word not in _FILLERS]
        return bool(words) and self._whole.issuperset(words)


_FILLERS = frozenset(
    "of the de del der du number no nr num id local utc gmt est cet opr oper operating delivery settlement trading "  # noqa: SIM905
    "trade market ending end ended beginning begin start starting data calendar".split()
)
LOAD = Keywords(
    "last lasten carga carico usage use charge",
    "load demand consum consomm verbrauch netzlast verbruik forbrug forbruk forbrukning kulutus zapotrzebowanie "
    "spotreba fabbisogno tuketim потреблен нагрузк 需要 実績 使用量 負荷 負載 负荷 用电 用電 수요 부하 사용량",
)
NOT_THE_LOAD = Keywords(
    "id code no nr number factor % pct cost costs rrp minutes duration flag status quality index unnamed year month "
    "day weekday hour type valid invalid",
    "forecast predict prognos previs prevue programad day_ahead price preis prix precio prezzo percent 予測 予想 예측",
)
WEATHER = Keywords(
    "temp tmp t2m rh dew wind rain snow ghi dni dhi",
    "temperat humid dewp dew_p bulb windsp irradia radiation cloud precip pressure sunshine 気温 기온 温度",
)
IDENTIFIER = Keywords(
    "id ptid mpan nmi ean pod cups prm code no nr number", "meter customer account site building station zahler"
)
TIME = Keywords(
    "ts dt ds t period periodo epoch unix dia tag day jour hour hora heure ora",
    "time date datum data fecha zeit tijd stamp month 日時 日付 時刻 年月 时间 日期 날짜 일시 일자 시간 дата время",
)
RECORD_TIMESTAMP = Keywords("run", "publish created update modified issued inserted exported revis lastchanged")
START = Keywords(
    "from von van fra fran od debut inizio desde hb 自", "start begin anfang inicio alkuaika 開始 开始 시작"
)
END = Keywords(
    "end ends ending ended ende he bis fin fine hasta to until tot eind til till 至",
    "hourend periodend intervalend weekending endtime enddate endzeit lopetusaika loppuaika 終了 结束 종료",
)
ZONE = Keywords("tz", "timezone time_zone zeitzone fuseau offset 时区")
TOTAL = Keywords(
    "sum summe total totals totale totaal subtotal gesamt average mean min max minimum maximum", "合計 합계 合计"
)
RUNNING = Keywords("register index odometer", "cumul kumul accum zahlerstand meterstand meter_read counter 積算 누적")
DAYLIGHT_SAVING = Keywords("dst", "dstflag isdst repeated daylight summer_time sommerzeit")
STATUS = Keywords("dst", "status quality flag version revision estimat")
RATING = Keywords("peak max maximum rated limit cost", "price preis prix precio prezzo contract capacity")
UNIT = Keywords("unit units uom einheit unite unidad measure value")
YEAR = Keywords("year yr yyyy jahr annee an ano anno jaar ar rok год 年 년 연도 년도")
MONTH = Keywords("month mo mon mm monat mois mes mese maand месяц 月 월")
DAY = Keywords("day dy dd tag jour dia giorno dag день 日 일")
HOUR = Keywords(
    "hour hours hr hh h he hb hourending time stunde heure heures hora ora uur godzina godz hodina saat timme tunti "
    "klokke час 時 時間 시 시간 거래시간"
)
MINUTE = Keywords("minute min mi minuto 分 분")
PERIOD = Keywords("period sp tp interval block slot periode periodo quarter viertelstunde isp ptu 時刻コード コマ")

_OTHER_USE = Keywords("water gas m3 therms ccf kvar kvarh mvar", "reactiv blind pump residual wasser")
_TWO_MEANINGS = Keywords("last charge use")

_ENERGY = Keywords("usage sales", "energy energi verbrauch 使用量 사용량 电量")
_POWER = Keywords("last carga carico", "load demand power leistung puissance potencia potenza 需要 負荷 负荷 수요")


def is_not_load(name: str) -> bool:
    return (
        NOT_THE_LOAD.found_in(name) or WEATHER.found_in(name) or any(kind.are_all_of(name) for kind in (HOUR, PERIOD))
    )


def may_not_be_load(name: str) -> bool:
    """Whether a name with a word for load may mean something else: "Water use", "Demand charge", "Last value"."""
    return _OTHER_USE.found_in(name) or (_TWO_MEANINGS.found_in(name) and not unit_in(name))


def is_about_another(heading: str, loads: Iterable[str], others: Iterable[str]) -> bool:
    """Whether a heading such as "gas_status" has a word of another column's name that the load's name lacks."""
    words = set(plain_words(heading).split()).difference(*(plain_words(load).split() for load in loads))
    return any(not words.isdisjoint(plain_words(other).split()) for other in others if other != heading)


def quantity_by_word(name: str) -> PowerOrEnergy | None:
    return "energy" if _ENERGY.found_in(name) else "power" if _POWER.found_in(name) else None
