package emitted

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// An extension of RISC-V can change what an instruction orders and leave its spelling alone: under
// Ztso every lw acquires. So a file is judged by the extensions that it names, and refused for one
// that we do not know. An extension of Arm or x86 orders only by new instructions, and those are
// refused by name.

// riscvModels has the extensions that change ordering. The model of the last has all of them.
var riscvModels = []string{"zalasr", "ztso"}

// riscvPlain has those that only add instructions, registers or privileged state.
var riscvPlain = strings.Fields(`g i e m a f d q c b v h zic64b zicbom zicbop zicboz ziccamoa ziccamoc ziccif zicclsm ziccrse zicntr zicond zicsr zifencei
	zihintntl zihintpause zihpm zilsd zimop zmmul za128rs za64rs zaamo zabha zacas zalrsc zama16b zawrs zfa zfbfmin zfh
	zfhmin zfinx zdinx zca zcb zcd zce zcf zclsd zcmop zcmp zcmt zba zbb zbc zbkb zbkc zbkx zbs zk zkn zknd zkne zknh zkr
	zks zksed zksh zkt zvbb zvbc zve32f zve32x zve64d zve64f zve64x zvfbfmin zvfbfwma zvfh zvfhmin zvkb zvkg zvkn zvknc
	zvkned zvkng zvknha zvknhb zvks zvksc zvksed zvksg zvksh zvkt zhinx zhinxmin sdext sdtrig sha shcounterenw shgatpa
	shlcofideleg shtvala shvsatpa shvstvala shvstvecd smaia smcdeleg smcntrpmf smcsrind smctr smdbltrp smepmp smmpm smnpm
	smrnmi smstateen ssaia ssccfg ssccptr sscofpmf sscounterenw sscsrind ssctr ssdbltrp ssnpm sspm ssqosid ssstateen
	ssstrict sstc sstvala sstvecd ssu64xl supm svade svadu svbare svinval svnapot svpbmt svvptc xandesbfhcvt xandesperf
	xandesvbfhcvt xandesvdot xandesvpackfph xandesvsinth xandesvsintload xcvalu xcvbi xcvbitmanip xcvelw xcvmac xcvmem
	xcvsimd xmipscbop xmipscmov xmipsexectl xmipslsp xqccmp xqci xqcia xqciac xqcibi xqcibm xqcicli xqcicm xqcics xqcicsr
	xqciint xqciio xqcilb xqcili xqcilia xqcilo xqcilsm xqcisim xqcisls xqcisync xsfcease xsfmm128t xsfmm16t xsfmm32a16f
	xsfmm32a32f xsfmm32a8f xsfmm32a8i xsfmm32t xsfmm64a64f xsfmm64t xsfmmbase xsfvcp xsfvfbfexp16e xsfvfexp16e xsfvfexp32e
	xsfvfexpa xsfvfexpa64e xsfvfnrclipxfqf xsfvfwmaccqqq xsfvqmaccdod xsfvqmaccqoq xsifivecdiscarddlone xsifivecflushdlone
	xsmtvdot xtheadba xtheadbb xtheadbs xtheadcmo xtheadcondmov xtheadfmemidx xtheadmac xtheadmemidx xtheadmempair
	xtheadsync xtheadvdot xventanacondops xwchc p zibi zicfilp zicfiss zvbc32e zvfbfa zvfofp8min zvkgs zvqdotq smpmpmt
	svukte xrivosvisni xrivosvizip xsfmclic xsfsclic`)

var (
	riscvAttributes = strings.Fields("4 stack_align 5 arch 6 unaligned_access 8 priv_spec 10 priv_spec_minor 12 priv_spec_revision 14 atomic_abi 16 x3_reg_usage")
	riscvOptions    = strings.Fields("arch push pop pic nopic rvc norvc relax norelax exact noexact csr-check no-csr-check")

	riscvVersion = textfile.Pattern(`\d+(p\d+)?$`)
	riscvLetter  = textfile.Pattern(`[a-z](\d+(p\d+)?)?`)
	riscvLength  = textfile.Pattern(`^zvl(\d+)b$`)
)

// riscvDirective reads .attribute and .option.
func (l *listing) riscvDirective(directive, first, rest string, pos int) {
	tag := strings.TrimPrefix(strings.ToLower(first), "tag_riscv_")
	known := riscvAttributes
	if directive == ".option" {
		known = riscvOptions
	}
	switch {
	case !slices.Contains(known, tag):
		l.refuse(pos, "%s %.40s is not known, and could change what instructions order", directive, first)
	case tag == "arch", tag == "5":
		for item := range strings.SplitSeq(strings.ToLower(rest), ",") {
			l.riscvArch(strings.Trim(item, ` "`+"\t"), directive == ".option", pos)
		}
	}
}

// riscvArch reads a whole name such as rv64i2p1_ztso1p0, or a change such as +zalasr. A local one
// is for some functions only, and a program has one model.
func (l *listing) riscvArch(text string, local bool, pos int) {
	names := strings.Split(strings.TrimLeft(text, "+-"), "_")
	letters, whole := strings.CutPrefix(names[0], "rv64")
	if whole {
		names = append(riscvLetter().FindAllString(letters, -1), names[1:]...)
	}
	model := l.Target.Model
	for i, name := range names {
		names[i] = riscvVersion().ReplaceAllString(name, "")
		if length := riscvLength().FindStringSubmatch(names[i]); length != nil {
			bits, _ := strconv.Atoi(length[1])
			l.VectorBytes = max(l.VectorBytes, bits/8)
		} else if !slices.Contains(riscvPlain, names[i]) && !slices.Contains(riscvModels, names[i]) {
			l.refuse(pos, "the extension %.40s is not known, and could change what instructions order", names[i])
		}
	}
	for _, name := range riscvModels {
		if slices.Contains(names, name) {
			model = l.Target.Model + "-" + name
		}
	}
	switch {
	case !local:
		l.Model = model
	case whole && model != l.Model, !whole && model != l.Target.Model:
		l.refuse(pos, "this changes the memory model for a part of the file")
	}
}
